"""What earlier releases stored must open whole."""

import json
import tarfile

import numpy as np
import pytest
from formats.jobs import HERE, JOBS, command

from blockadmm.engine.checkpoint import archive
from blockadmm.io import summary


def stored(pattern):
    paths = sorted(HERE.glob(pattern))
    return pytest.mark.parametrize(
        "path", paths, ids=lambda path: f"{path.parent.name} {path.name}"
    )


def test_every_version_has_its_files():
    for kind, newest in (
        ("checkpoint", archive.FORMAT_VERSION),
        ("summary", summary.FORMAT_VERSION),
    ):
        assert all(any((HERE / f"{kind}-{v}").iterdir()) for v in range(1, newest + 1))


@stored("checkpoint-*/*.ckpt")
@pytest.mark.slow
def test_a_stored_checkpoint_resumes(path, tmp_path):
    job, before = JOBS[path.stem], archive.read(path)["run"]["history"]["objective"]
    (tmp_path / "state").write_bytes(path.read_bytes())
    resumed = job(checkpoint=tmp_path / "state")
    assert (resumed.status, resumed.iterations > len(before)) == ("converged", True)
    np.testing.assert_array_equal(resumed.history.objective[: len(before)], before)
    assert resumed.objective == pytest.approx(job().objective, rel=1e-4)


@stored("checkpoint-*/video.tar.xz")
@pytest.mark.slow
def test_a_stored_video_run_resumes(path, tmp_path):
    with tarfile.open(path) as files:
        files.extractall(tmp_path, filter="data")
    kept = (tmp_path / ".video.ckpt.parts" / "masks" / "000256.png").stat().st_mtime
    out = command("video", tmp_path, "--checkpoint", tmp_path / "video.ckpt")
    assert (out / "masks" / "000256.png").stat().st_mtime == kept
    assert json.loads((out / "summary.json").read_text())["input"]["frames"] == 300


def kinds(value, where=""):
    """Each key, with the JSON type of its value."""
    if isinstance(value, dict):
        return {pair for key, part in value.items() for pair in kinds(part, f"{where}.{key}")}
    return {(where, "float" if type(value) is int else type(value).__name__)}


@stored("summary-*/*.json")
@pytest.mark.slow
def test_a_reader_of_an_earlier_summary_reads_todays(path, tmp_path):
    old = json.loads(path.read_text())
    new = json.loads((command(path.stem, tmp_path) / "summary.json").read_text())
    assert kinds(old) <= kinds(new)
    assert (new["command"], new["status"], new["input"]) == (
        path.stem,
        "converged",
        new["input"] | old["input"],
    )

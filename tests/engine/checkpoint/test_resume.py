"""A resumed run must equal one that was never cut short, bit for bit."""

import json
import subprocess
import sys
import time
import zipfile

import numpy as np
import pytest
from helpers import encode, run

import blockadmm as ba
from benchmarks.data import planted
from benchmarks.footage import drifting
from blockadmm import functions as fn
from blockadmm import operators as op
from blockadmm.engine.checkpoint import archive

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::blockadmm.ConvergenceWarning")]

RANDOM = np.random.default_rng(0)
X = np.add(*planted(30, 20, 2)) + 0.01 * RANDOM.standard_normal((30, 20))
A, B = RANDOM.standard_normal((2, 12, 20))


def stable(data=X, sparse=None):
    functions = {"L": fn.NuclearNorm(1.0), "S": sparse or fn.L1(0.2), "E": fn.SquaredNorm(10.0)}
    return ba.Problem([ba.Block(*pair) for pair in functions.items()], data)


def dense(first=A):
    smooth = fn.Composite(fn.L1(0.5), op.Differences(20))
    blocks = [ba.Block("x", fn.L1(1.0), first), ba.Block("y", smooth, B), ba.Block("z", fn.L1(2.0))]
    return ba.Problem(blocks, A[:, 0])


class Killed(BaseException):
    pass


@pytest.fixture
def resumed(tmp_path, monkeypatch):
    """Run a job again and again, killing it after every `saves` saves, until it ends."""
    write = archive.write

    def until_done(job, saves):
        left, lives = [0], 0

        def write_and_die(path, content):
            write(path, content)
            left[0] -= 1
            if not left[0]:
                raise Killed

        monkeypatch.setattr(archive, "write", write_and_die)
        while True:
            left[0], lives = saves, lives + 1
            try:
                result = job(checkpoint=ba.Checkpoint(tmp_path / "state", every=3))
            except Killed:
                continue
            assert lives > 2
            return result

    return until_done


def assert_same_run(a, b):
    assert (a.status, [n for _, n in a.stages]) == (b.status, [n for _, n in b.stages])
    np.testing.assert_equal(dict(a.history), dict(b.history))
    np.testing.assert_equal(getattr(a, "blocks", None), getattr(b, "blocks", None))


@pytest.mark.parametrize(
    ("problem", "method"),
    [
        (stable(), None),
        (stable(X.astype(np.float32)), None),
        (stable(sparse=fn.Bridge(0.1)), None),
        (stable(), ba.ADMM(ba.GrowingPenalty(0.1, 1.05, 5), order="random")),
        (stable(), ba.ADMM(bregman=ba.Mahalanobis(np.eye(30)))),
        (stable(), ba.JacobiADMM()),
        (stable(), ba.PALM()),
        (dense(), None),
        (dense(), ba.ADMM(bregman=ba.Linearized())),
    ],
)
def test_solve(resumed, problem, method):
    def job(**options):
        record = {"step": ba.RelativeChange.change}
        return ba.solve(problem, method, max_iter=60, record=record, **options)

    assert_same_run(resumed(job, 2), job())


def test_solve_across_its_fallback(resumed, monkeypatch):
    monkeypatch.setattr(
        "blockadmm.solver.choice._PATIENCE", ba.engine.verdict.stalls.Patience(5, 1e-9)
    )
    problem = stable(sparse=fn.Bridge(0.1))
    whole = ba.solve(problem, max_iter=40)
    assert len(whole.stages) == 2
    assert_same_run(resumed(lambda **options: ba.solve(problem, max_iter=40, **options), 1), whole)


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (np.where(X > 3, np.nan, X).T, {"noise": 0.01}),
        (X, {"sparse_penalty": "mcp"}),
        (np.add(*planted(300, 280, 3)), {}),
        (np.float32(RANDOM.random((400, 70))), {}),
        (np.where(X > 3, np.nan, X + 1j * X[::-1]).T, {"sparse_penalty": "mcp"}),
        (np.complex64(np.add(*planted(300, 280, 3)) * np.exp(1j * np.arange(280))), {}),
        (X, {"operator": op.Fourier(axes=0)}),
    ],
)
def test_robust_pca(resumed, data, options):
    result = resumed(lambda **more: ba.robust_pca(data, **options, **more), 2)
    assert_same_run(result.solution, ba.robust_pca(data, **options).solution)


@pytest.mark.parametrize(
    ("options", "phases"),
    [({}, 1), ({"robust": True}, 1), ({"rank": 2, "nonnegative": True}, 1), ({}, np.exp(1j * X))],
)
def test_completion(resumed, options, phases):
    data = np.where(np.random.default_rng(3).random(X.shape) < 0.2, np.nan, np.abs(X) * phases)
    result = resumed(lambda **more: ba.complete_matrix(data, max_iter=90, **options, **more), 3)
    whole = ba.complete_matrix(data, max_iter=90, **options)
    assert_same_run(result.solution, whole.solution)
    np.testing.assert_array_equal(result.matrix, whole.matrix)


def test_traffic(resumed):
    nodes = np.arange(36).reshape(6, 6)
    ends = np.hstack([[n[:-1].ravel(), n[1:].ravel()] for n in (nodes, nodes.T)]) + 1
    random = np.random.default_rng(0)
    network = ba.Network(*ends, capacity=random.uniform(1, 3, 60), free_flow_time=np.ones(60))
    demand = ba.Demand([1, 2, 7], [36, 30, 35], [20.0, 9.0, 9.0])
    result = resumed(lambda **more: ba.assign_traffic(network, demand, 1e-12, **more), 1)
    whole = ba.assign_traffic(network, demand, 1e-12)
    assert_same_run(result.solution, whole.solution)
    np.testing.assert_array_equal(result.flows, whole.flows)


def test_the_end_of_a_run_is_saved_and_may_be_continued(tmp_path):
    def interrupt(state):
        if state.iteration == 9:
            raise KeyboardInterrupt

    def job(**options):
        return ba.solve(stable(), checkpoint=tmp_path / "new" / "state", **options)

    assert job(max_iter=4).status == "iteration_limit"
    assert job(callback=interrupt).status == "interrupted"
    assert_same_run(job(tol=1e-3), ba.solve(stable(), tol=1e-3))
    seen = []
    job(tol=1e-3, callback=lambda state: seen.append(state.iteration))
    assert len(seen) == 1
    assert_same_run(job(tol=1e-8), ba.solve(stable(), tol=1e-8))


NUDGE = 1e-6 * (np.arange(240).reshape(12, 20) == 77)


@pytest.mark.parametrize(
    ("first", "second", "named"),
    [
        ((stable(),), (stable(X + 1e-12),), "rhs"),
        ((stable(),), (stable(sparse=fn.L1(0.2001)),), "the function of 'S'"),
        ((stable(),), (stable(sparse=fn.MCP(0.2, 3)),), "the function of 'S'"),
        ((stable(),), (dense(),), "its blocks"),
        ((dense(),), (dense(A + NUDGE),), "the operator of 'x'"),
        ((stable(), ba.ADMM(1.0)), (stable(), ba.ADMM(2.0)), "the method"),
        ((stable(), ba.ADMM()), (stable(),), "the method"),
    ],
)
def test_the_checkpoint_of_another_problem_is_refused(tmp_path, first, second, named):
    ba.solve(*first, max_iter=2, checkpoint=(path := tmp_path / "state"))
    before = path.read_bytes()
    with pytest.raises(ValueError, match=f"another problem: it differs in {named}"):
        ba.solve(*second, checkpoint=path)
    with pytest.raises(ValueError, match="differs in the job"):
        ba.robust_pca(X, checkpoint=path)
    assert path.read_bytes() == before


def rewritten(path, change):
    with zipfile.ZipFile(path) as old:
        members = {name: old.read(name) for name in old.namelist()}
    with zipfile.ZipFile(path, "w") as new:
        for name, content in members.items():
            with new.open(name, "w") as member:
                change(name, content, member)


def newer(name, content, member):
    member.write(content.replace(b'"format_version": 2', b'"format_version": 99'))


def with_pickles(name, content, member):
    member.write(content) if name == "header.json" else np.save(member, np.array([{}]))


def flipped(path):
    content = bytearray(path.read_bytes())
    content[content.index(b"NUMPY") + 125] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("damage", "named"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:900]), "not a whole"),
        (lambda path: path.write_text("my notes"), "not a whole"),
        (flipped, "not a whole"),
        (lambda path: rewritten(path, with_pickles), "allow_pickle"),
        (lambda path: rewritten(path, newer), "version 99"),
    ],
)
def test_a_bad_file_is_refused_and_left_alone(tmp_path, damage, named):
    ba.robust_pca(X, max_iter=2, checkpoint=(path := tmp_path / "state"))
    damage(path)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=named):
        ba.robust_pca(X, checkpoint=path)
    assert path.read_bytes() == before


def test_a_failed_write_keeps_the_earlier_checkpoint(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    ba.robust_pca(X, max_iter=2, checkpoint=(path := tmp_path / "state"))
    before = path.read_bytes()
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match="checkpoint cannot be written"):
        ba.robust_pca(X, checkpoint=path)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])


def killed_after_a_save(path, *line, pause=0.0):
    before = path.exists() and path.stat().st_mtime_ns
    with subprocess.Popen([sys.executable, *map(str, line)]) as process:
        while process.poll() is None and (path.exists() and path.stat().st_mtime_ns) == before:
            time.sleep(0.002)
        time.sleep(pause)
        process.kill()
    return process.returncode


def test_a_process_that_is_killed_while_it_saves(tmp_path):
    np.save(tmp_path / "x.npy", X)
    path = tmp_path / "state"
    code = (
        "import sys, numpy, blockadmm as ba;"
        "ba.robust_pca(numpy.load(sys.argv[1]), tol=1e-9, checkpoint=ba.Checkpoint(sys.argv[2], 1))"
    )
    for pause in (0.0, 0.013, 0.031):
        assert killed_after_a_save(path, "-c", code, tmp_path / "x.npy", path, pause=pause) == -9
    result = ba.robust_pca(X, tol=1e-9, checkpoint=path)
    assert_same_run(result.solution, ba.robust_pca(X, tol=1e-9).solution)


def test_a_killed_video_command_resumes(tmp_path):
    clip = encode(tmp_path / "a.mkv", [frame for frame, _ in drifting(2600, 36, 48)])
    path, out, whole = tmp_path / "state", tmp_path / "out", tmp_path / "whole"
    line = "video", clip, "--checkpoint", path, "--out", out
    assert killed_after_a_save(path, "-m", "blockadmm", *line) == -9
    assert not (out / "summary.json").exists()
    assert "differs in sensitivity" in run(*line, "--sensitivity", 2).stderr
    first = next(tmp_path.glob(".state.parts/masks/000001.png")).stat()
    assert (run(*line).exit_code, run("video", clip, "--out", whole).exit_code) == (0, 0)
    assert (out / "masks" / "000001.png").stat().st_mtime_ns == first.st_mtime_ns
    assert {p.name for p in tmp_path.iterdir()} == {"a.mkv", "out", "whole"}
    assert {p.name for p in out.iterdir()} == {p.name for p in whole.iterdir()}
    for file in [*whole.rglob("*.png"), whole / "foreground.mp4", whole / "events.csv"]:
        assert file.read_bytes() == (out / file.relative_to(whole)).read_bytes()
    summaries = [json.loads((folder / "summary.json").read_text()) for folder in (out, whole)]
    assert summaries[0] | {"timings": 0} == summaries[1] | {"timings": 0}


@pytest.mark.parametrize(
    ("command", "result"), [("decompose", "sparse"), ("complete", "completed")]
)
def test_a_table_command_goes_on_from_its_limit(tmp_path, command, result):
    np.save(source := tmp_path / "x.npy", np.where(X > 4, np.nan, X))
    line = command, source, "--tol", 1e-4, "--out"
    more = tmp_path / "out", "--force", "--checkpoint", tmp_path / "state"
    assert (run(*line, *more, "--max-iter", 2).exit_code, more[-1].exists()) == (1, True)
    assert (run(*line, *more).exit_code, more[-1].exists()) == (0, False)
    run(*line, tmp_path / "whole")
    assert len({(tmp_path / n / f"{result}.npy").read_bytes() for n in ("out", "whole")}) == 1

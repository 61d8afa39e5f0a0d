"""The jobs behind the stored files. Run this to add those of a new format version.

The inputs come from integer arithmetic, so that they hash alike on every machine.
"""

import shutil
import tempfile
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
from typer.testing import CliRunner

import blockadmm as ba
from blockadmm import functions as fn
from blockadmm import operators as op
from blockadmm.cli import app
from blockadmm.engine.checkpoint import archive
from blockadmm.io import summary

HERE = Path(__file__).parent
ROW, COLUMN = np.ogrid[1:17, 1:9]
X = (
    ROW * (COLUMN % 3 + 1)
    + 40.0 * ((ROW * 7 + COLUMN * 11) % 23 == 0)
    + (ROW * COLUMN) ** 2 % 13 / 64
)
GAPS = np.where((ROW + 3 * COLUMN) % 7 == 0, np.nan, X)
STABLE = ba.Problem(
    [ba.Block("L", fn.NuclearNorm()), ba.Block("S", fn.L1(0.3)), ba.Block("E", fn.SquaredNorm())], X
)
DENSE = ba.Problem(
    [
        ba.Block("x", fn.L1(), X.T % 5),
        ba.Block("y", fn.Composite(fn.L1(0.5), op.Differences(8))),
        ba.Block("z", fn.L2()),
    ],
    X[4],
)
UNEVEN = ba.Problem(
    [
        ba.Block("x", fn.L1(), (X[:8].T % 5) * 16.0 ** np.arange(-4, 4)),
        ba.Block("r", fn.SquaredNorm(1, 2.0**20)),
    ],
    X[4] + 2.0**20,
)
LINKS = (
    "from_node_id,to_node_id,capacity,free_flow_time\n"
    "1,2,1,1\n1,3,2,2\n2,3,1,0.5\n2,4,2,2\n3,4,1,1\n"
)
ROADS = ba.Network([1, 1, 2, 2, 3], [2, 3, 3, 4, 4], [1, 2, 1, 2, 1], [1, 2, 0.5, 2, 1])

JOBS = {
    "default": lambda **k: ba.solve(STABLE, **k),
    "projected": lambda **k: ba.solve(DENSE, **k),
    "conditioned": lambda **k: ba.solve(UNEVEN, **k),
    "random": lambda **k: ba.solve(STABLE, ba.ADMM(0.5, order="random"), **k),
    "jacobi": lambda **k: ba.solve(STABLE, ba.JacobiADMM(0.1), tol=1e-4, **k),
    "palm": lambda **k: ba.solve(STABLE, ba.PALM(), tol=1e-4, **k),
    "pca": lambda **k: ba.robust_pca(GAPS, tol=1e-5, **k).solution,
    "nonconvex": lambda **k: ba.robust_pca(X, sparse_penalty="mcp", **k).solution,
    "completion": lambda **k: ba.complete_matrix(GAPS, tol=1e-6, **k).solution,
    "traffic": lambda **k: (
        ba.assign_traffic(ROADS, ba.Demand([1], [4], [5.0]), 1e-13, **k).solution
    ),
}


def command(name, folder, *more):
    """Run a command on its small input, and return the folder of results."""
    frames = np.full((300, 16, 24), 60, np.uint8)
    for t, frame in enumerate(frames):
        frame[4:12, t % 17 : t % 17 + 7] = 220
    np.save(folder / "clip.npy", frames)
    np.save(folder / "table.npy", GAPS)
    (folder / "links.csv").write_text(LINKS)
    (folder / "trips.csv").write_text("o_zone_id,d_zone_id,volume\n1,4,5\n")
    inputs = {"video": ["clip.npy"], "traffic": ["links.csv", "trips.csv"]}.get(name, ["table.npy"])
    line = [name, *(folder / file for file in inputs), "--out", folder / name, *more]
    CliRunner().invoke(app, list(map(str, line)), catch_exceptions=False)
    return folder / name


def _store_checkpoints(target):
    target.mkdir()
    for name, job in JOBS.items():
        with warnings.catch_warnings(action="ignore"):
            job(max_iter=1 if name == "traffic" else 4, checkpoint=target / f"{name}.ckpt")
    write = archive.write

    def write_and_stop(*arguments):
        write(*arguments)
        raise KeyboardInterrupt

    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.object(archive, "write", write_and_stop),
    ):
        command("video", Path(folder), "--checkpoint", Path(folder, "saved", "video.ckpt"))
        shutil.make_archive(
            target / "video", "xztar", Path(folder, "saved"), owner="root", group="root"
        )


def _store_summaries(target):
    target.mkdir()
    with tempfile.TemporaryDirectory() as folder:
        for name in ("video", "decompose", "complete", "traffic"):
            shutil.copyfile(command(name, Path(folder)) / "summary.json", target / f"{name}.json")


if __name__ == "__main__":
    stores = {
        f"checkpoint-{archive.FORMAT_VERSION}": _store_checkpoints,
        f"summary-{summary.FORMAT_VERSION}": _store_summaries,
    }
    for version, store in stores.items():
        if not (HERE / version).exists():
            store(HERE / version)

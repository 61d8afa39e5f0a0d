"""Two runs into one folder."""

import sys
from contextlib import nullcontext

import numpy as np
import pytest
from helpers import run

from blockadmm.cli import table_options
from blockadmm.io import output


@pytest.fixture
def overlapped(tmp_path, monkeypatch):
    """Run `complete`, and another while that one is reading. Gives the outer and the inner."""
    read, results = table_options.read_typed, []
    for name, value in ("outer", 1.0), ("inner", 2.0):
        np.save(tmp_path / name, np.where(np.eye(6, 3), np.nan, value))

    def both(*flags):
        def interrupted(*arguments):
            monkeypatch.setattr(table_options, "read_typed", read)
            results.append(
                run("complete", tmp_path / "inner.npy", "--out", tmp_path / "out", *flags)
            )
            return read(*arguments)

        monkeypatch.setattr(table_options, "read_typed", interrupted)
        return run("complete", tmp_path / "outer.npy", "--out", tmp_path / "out"), results[0]

    return both


@pytest.mark.skipif(sys.platform == "win32", reason="folders cannot be locked there")
@pytest.mark.parametrize("flags", [(), ("--force",)])
@pytest.mark.slow
def test_the_second_is_refused_at_once(overlapped, tmp_path, flags):
    first, second = overlapped(*flags)
    assert (first.exit_code, second.exit_code) == (0, 2)
    assert "another run is writing" in second.stderr
    assert (np.load(tmp_path / "out/completed.npy") == 1).all()


@pytest.mark.slow
def test_without_locks_the_later_to_finish_is_refused(overlapped, tmp_path, monkeypatch):
    monkeypatch.setattr(output, "claimed", nullcontext)
    later, earlier = overlapped()
    assert (earlier.exit_code, later.exit_code) == (0, 2)
    assert "another run has written" in later.stderr
    assert (np.load(tmp_path / "out/completed.npy") == 2).all()
    assert not list((tmp_path / "out").glob(".*"))

import subprocess
import sys

import pytest
from helpers import run


def test_a_missing_extra_gives_the_command_that_installs_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "zarr", None)
    done = run("decompose", tmp_path / "big.zarr", "--out", tmp_path / "out")
    assert (done.exit_code, done.stderr.count("\n")) == (2, 1)
    assert 'pip install ".[dask]"' in done.stderr


def test_the_estimators_name_their_extra():
    code = "import sys; sys.modules['sklearn'] = None; import blockadmm.estimators"
    with pytest.raises(subprocess.CalledProcessError) as failure:
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert 'pip install ".[sklearn]"' in failure.value.stderr

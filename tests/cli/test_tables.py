import json

import numpy as np
import pandas as pd
import pytest
import scipy.io
from helpers import error, run

RANDOM = np.random.default_rng(0)
SIGNAL = 10 + RANDOM.standard_normal((80, 2)) @ RANDOM.standard_normal((2, 10))
NOISY = SIGNAL + 0.02 * RANDOM.standard_normal(SIGNAL.shape)
GAPS = RANDOM.random(SIGNAL.shape) < 0.1
SUFFIXES = [".csv", ".tsv", ".xlsx", ".npy", ".npz", ".mat"]


def save(path, values):
    frame = pd.DataFrame(values, [f"r{i}" for i in range(80)], [f"c{j}" for j in range(10)])
    frame["note"] = "fine, thanks"
    {
        ".csv": frame.to_csv,
        ".tsv": lambda path: frame.to_csv(path, sep="\t"),
        ".xlsx": frame.to_excel,
        ".npy": lambda path: np.save(path, values),
        ".npz": lambda path: np.savez(path, x=values),
        ".mat": lambda path: scipy.io.savemat(path, {"x": values}),
    }[path.suffix](path)
    return path


def load(path):
    if path.suffix == ".mat":
        return scipy.io.loadmat(path)["x"]
    if path.suffix == ".npy":
        return np.load(path)
    if path.suffix == ".npz":
        with np.load(path) as archive:
            return archive["x"]
    if path.suffix == ".xlsx":
        frame = pd.read_excel(path, index_col=0)
    else:
        mark = "," if path.suffix == ".csv" else "\t"
        frame = pd.read_csv(path, sep=mark, index_col=0)
    assert (frame.index[3], frame.columns[2]) == ("r3", "c2")
    assert set(frame.pop("note")) == {"fine, thanks"}
    return frame.to_numpy()


def spiked():
    values = NOISY.copy()
    values[3, 2] += 9
    values[40, 7] -= 2
    return values


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.slow
def test_decompose(suffix, tmp_path):
    out = tmp_path / "out"
    result = run("decompose", save(tmp_path / f"t{suffix}", spiked()), "--out", out)
    assert (result.exit_code, result.stderr) == (0, "")
    assert "rank 2, 2 outliers" in result.stdout
    assert error(load(out / f"low_rank{suffix}"), SIGNAL) < 2e-3
    assert np.argwhere(load(out / f"sparse{suffix}")).tolist() == [[3, 2], [40, 7]]
    first = pd.read_csv(out / "outliers.csv").iloc[0]
    place = {".npy": (3, 2), ".npz": (3, 2), ".mat": (4, 3)}.get(suffix, ("r3", "c2"))
    assert (first["row"], first["column"]) == place
    assert first["value"] - first["expected"] == pytest.approx(9, abs=0.1)
    assert (out / "report.html").read_text().count("data:image/") == 5


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.slow
def test_complete(suffix, tmp_path):
    source = save(tmp_path / f"t{suffix}", np.where(GAPS, np.nan, NOISY))
    assert run("complete", source, "--out", tmp_path / "out").exit_code == 0
    completed = load(tmp_path / "out" / f"completed{suffix}")
    assert np.array_equal(completed[~GAPS], load(source)[~GAPS])
    assert error(completed[GAPS], SIGNAL[GAPS]) < 0.02
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert (summary["filled"], len(summary["input"]["columns_used"])) == (GAPS.sum(), 10)


@pytest.mark.slow
def test_the_options_reach_the_model_and_an_empty_row_is_named(tmp_path):
    values = np.where(GAPS, -200, NOISY)
    values[5] = -200
    flags = ["--missing", -200, "--rank", 3, "--nonnegative", "--robust", "--smoothness", 0]
    result = run("complete", save(tmp_path / "t.csv", values), "--out", tmp_path, *flags)
    assert result.stderr.count("nothing is observed") == 1
    assert ": r5" in result.stderr
    settings = json.loads((tmp_path / "summary.json").read_text())["settings"]
    assert [settings[k] for k in ("rank", "nonnegative", "robust", "smoothness")] == [3, 1, 1, 0]


@pytest.mark.slow
def test_text_stays_text(tmp_path):
    source = save(tmp_path / "t.csv", spiked())
    source.write_text(source.read_text().replace("r3,", "=1+1,").replace("c2", "<script>"))
    result = run("decompose", source, "--out", tmp_path)
    assert "apostrophe" in result.stderr
    for name in ("outliers.csv", "low_rank.csv"):
        assert "\n'=1+1," in (tmp_path / name).read_text()
    assert "<script>" not in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("command", ["decompose", "complete"])
@pytest.mark.slow
def test_exit_codes(command, tmp_path):
    source, out = save(tmp_path / "t.csv", np.where(GAPS, np.nan, NOISY)), tmp_path / "out"
    for bad in ([tmp_path / "absent.csv"], [source, "--columns", "z"], [source, "--tol", -1]):
        result = run(command, *bad, "--out", out)
        assert (result.exit_code, result.stderr.count("\n"), out.exists()) == (2, 1, False)
    assert run(command, source, "--out", out, "--max-iter", 1, "--tol", 1e-9).exit_code == 1
    assert "--force" in run(command, source, "--out", out).stderr
    assert run(command, source, "--out", out, "--force").exit_code == 0


def test_the_input_is_never_replaced(tmp_path):
    source = save(tmp_path / "completed.csv", NOISY)
    assert "its own input" in run("complete", source, "--out", tmp_path, "--force").stderr


def test_a_real_tensor(data, tmp_path):
    source = data / "matrices/birmingham_parking.mat"
    assert run("complete", source, "--missing", 0, "--out", tmp_path).exit_code == 0
    before, after = (scipy.io.loadmat(p)["tensor"] for p in (source, tmp_path / "completed.mat"))
    assert np.array_equal(after[before != 0], before[before != 0])
    assert np.isfinite(after).all()
    assert after.all()


def mixed(path):
    frame = pd.DataFrame(NOISY[:, :4].round(2), columns=list("abcd"))
    frame["size"] = np.where(frame.a > 10, "large", "=small")
    frame["visits"] = (3 * frame.b - 28).clip(0).round().astype("Int64")
    frame["phone"] = pd.array(RANDOM.integers(2e9, 9e9, 80), "Int64")
    frame.mask(np.eye(80, 7, -3, bool)).to_csv(path, index=False)
    return frame


@pytest.mark.slow
def test_complete_lists_its_fills_and_names_the_types_and_what_is_left(tmp_path):
    truth, out = mixed(tmp_path / "t.csv"), tmp_path / "out"
    result = run("complete", tmp_path / "t.csv", "--out", out)
    filled, completed = (pd.read_csv(out / name) for name in ("filled.csv", "completed.csv"))
    assert list(filled) == ["row", "column", "value", "low", "high"]
    assert (filled.row.tolist(), filled.column.tolist()) == ([4, 5, 6, 7, 8, 9], list(truth)[:6])
    assert completed["size"][7].lstrip("'") == truth["size"][7]
    assert (completed.visits.dtype, completed.phone.isna().sum()) == (np.int64, 1)
    assert "\n8,size,=" not in (out / "filled.csv").read_text()
    assert "1 gap is left in 'phone': an identifier" in result.stderr
    assert "count: visits" in result.stdout
    facts = json.loads((out / "summary.json").read_text())["columns"]
    assert facts["a"]["error"] < facts["a"]["plain_error"] / 3


@pytest.mark.parametrize("command", ["decompose", "complete"])
@pytest.mark.slow
def test_a_type_can_be_overruled(command, tmp_path):
    mixed(source := tmp_path / "t.csv")
    flags = "--type", "phone=amount", "--type", "A=identifier", "--type", "visits=ordered"
    assert run(command, source, "--out", tmp_path / "out", *flags).exit_code == 0
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    types = [summary["columns"][name]["type"] for name in ("phone", "a", "visits")]
    assert (types, "a" in summary["input"]["columns_copied"]) == (
        ["amount", "identifier", "ordered"],
        True,
    )
    for flag, cause in ("a", "COLUMN=TYPE"), ("a=money", "no type"), ("z=count", "no column 'z'"):
        assert cause in run(command, source, "--out", tmp_path / "bad", "--type", flag).stderr

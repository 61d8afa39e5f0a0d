"""Files that are no table, or promise more than fits, on a machine of 1 GB."""

import io
import re
import struct
import zipfile
import zlib

import numpy as np
import openpyxl
import pytest
import scipy.io
import scipy.sparse
from helpers import run

from blockadmm._base import memory
from blockadmm.io import arrays
from blockadmm.io.tables import read_table

VALUES = np.random.default_rng(0).normal(5, 1, (20, 3)).round(2)


@pytest.fixture(autouse=True)
def small_machine(monkeypatch):
    for module in (memory, arrays):
        monkeypatch.setattr(module, "machine_memory", lambda: 10**9)


def refused(path, cause):
    done = run("decompose", path, "--out", path.parent / "out")
    assert (done.exit_code, len(done.stderr.splitlines())) == (2, 1)
    assert re.search(cause, done.stderr), done.stderr
    assert not (path.parent / "out").exists()


def npy_header(shape):
    file = io.BytesIO()
    header = {"descr": "|u1", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file, header)
    return file.getvalue()


def workbook(path, old, new):
    book = openpyxl.Workbook()
    for row in VALUES.tolist():
        book.active.append(row)
    book.save(file := io.BytesIO())
    with zipfile.ZipFile(file) as whole, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as copy:
        for name in whole.namelist():
            copy.writestr(name, whole.read(name).replace(old.encode(), new.encode()))
    return path


def mat(path, family, shape, rest=b""):
    body = struct.pack("<6I2i2I", 6, 8, family, 0, 5, 8, *shape, 0x10001, ord("x")) + rest
    packed = zlib.compress(struct.pack("<II", 14, 2**32 - 8) + body)
    start = b"MATLAB".ljust(124) + b"\0\1IM"
    path.write_bytes(start + struct.pack("<II", 15, len(packed)) + packed)
    return path


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".npy", ".npz", ".mat"])
def test_files_of_the_wrong_kind(suffix, tmp_path):
    refused(path := tmp_path / f"t{suffix}", "No such file")
    for content in (b"", bytes(999), np.random.default_rng(0).bytes(999), b"\0\0\0 ftypisom" * 99):
        path.write_bytes(content)
        refused(path, r"is empty|is not text|is not a whole")


def test_a_large_npy_is_mapped_but_is_no_table(tmp_path):
    with (path := tmp_path / "t.npy").open("wb") as file:
        start = file.write(npy_header((5000, 4000)))
        file.flush()
        refused(path, "should have 20 MB, and has 0 B")
        file.truncate(start + 5000 * 4000)
    assert isinstance(arrays.read_variables(path)["t"], np.memmap)
    refused(path, "would need 5 GB")


def test_a_deflated_archive(tmp_path):
    np.savez_compressed(tmp_path / "t.npz", x=np.zeros((4000, 2000), bool))
    refused(tmp_path / "t.npz", "would need 2 GB")
    np.savez(tmp_path / "t.npz", x=np.array([[{}, 1], [2, 3]]))
    refused(tmp_path / "t.npz", "never loaded")


@pytest.mark.parametrize(
    ("family", "rest", "cause"),
    [
        (1, b"", "would need 270 GB"),
        (2, struct.pack("<4I", 0x40005, 32, 1, 0), "would need 270 GB"),
        (4, struct.pack("<II", 16, 0), "would need 7.2 GB"),
        (6, struct.pack("<II", 2, 9 * 10**8), "would need 225 GB"),
        (6, struct.pack("<II", 200, 8), "not a whole"),
    ],
    ids=["cell", "struct", "char", "double", "unknown type"],
)
def test_matlab_headers(family, rest, cause, tmp_path):
    refused(mat(tmp_path / "t.mat", family, (30000, 30000), rest), cause)


def test_a_sparse_matrix_is_not_made_dense(tmp_path):
    scipy.io.savemat(tmp_path / "t.mat", {"x": scipy.sparse.csc_array((10**9, 1000))})
    refused(tmp_path / "t.mat", "no dense table.*sparse")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"A1:C20"', '"A1:XFD1048576"'),
        ("</sheetData>", '<row r="1048576"><c r="XFD1048576" s="0"/></row></sheetData>'),
    ],
)
def test_the_extent_of_a_sheet_is_that_of_its_values(old, new, tmp_path):
    table = read_table(workbook(tmp_path / "t.xlsx", old, new))
    table.write(tmp_path / "new.xlsx", 2 * table.values)
    np.testing.assert_array_equal(read_table(tmp_path / "new.xlsx").values, 2 * VALUES)


def test_workbooks_that_would_swell(tmp_path):
    end, path = "</sheetData>", tmp_path / "t.xlsx"
    merged = '<mergeCells><mergeCell ref="E1:XFD1048576"/></mergeCells>'
    refused(workbook(path, end, end + merged), "merges or links 1.72e")
    refused(workbook(path, end, "<row>" + "<c/>" * 3_000_000 + "</row>" + end), "would need")
    rows = "<row><c><v>1</v></c></row>" * 200 + '<row><c r="XFD221"><v>1</v></c></row>'
    refused(workbook(path, end, rows + end), "row 221 of t.xlsx reaches column 16384")


def test_text_that_would_swell(tmp_path):
    (path := tmp_path / "t.csv").write_text("1,2,3,4\n" * 10**6)
    refused(path, r"would need 1\.\d+ GB")
    path.write_text("1,2\n" * 1000 + "," * 10**4)
    refused(path, "line 1001 of t.csv reaches column 10001")
    path.write_bytes(b"1,2\n" * 10**4 + bytes(4096))
    refused(path, "ends in zero bytes")


def test_numbers_near_the_largest_float(tmp_path):
    values = VALUES.copy()
    values[3, 1] = 1e308
    np.save(path := tmp_path / "t.npy", values)
    assert run("decompose", path, "--out", tmp_path / "spike").exit_code == 0
    np.save(path, VALUES * 1e307)
    refused(path, "rescale")


@pytest.mark.parametrize("command", ["decompose", "complete"])
@pytest.mark.slow
def test_the_report_escapes_names(command, tmp_path):
    values = VALUES.copy()
    values[3, 1] = 900
    rows = [f"<i>{i}," + ",".join(map(str, row)) for i, row in enumerate(values)]
    (path := tmp_path / "a&b'.csv").write_text("\n".join(["<i>n,<i>a,<i>b,<i>c", *rows]))
    run(command, path, "--out", tmp_path / "out")
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "&lt;i&gt;b" in page
    assert not re.search("<i>[0-9a-cn]|a&b'", page)

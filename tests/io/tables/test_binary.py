import datetime

import numpy as np
import openpyxl
import pytest
import scipy.io

from blockadmm.io.tables import Reading, read_table


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_workbook_keeps_its_cells(tmp_path):
    day, awkward = datetime.datetime(2024, 1, 2), 0.1 + 0.2
    rows = [["A title"], [], ["day", "note", "a", "b"], [day, "=1+1", 0, None], [day, "x", 2, "3"]]
    path = workbook(tmp_path / "t.xlsx", about=[["Notes"]], numbers=rows)
    book = openpyxl.load_workbook(path)
    book["numbers"]["B4"].data_type = "s"
    book["numbers"]["C4"] = repr(awkward)
    book["numbers"]["C4"].data_type = "n"
    book.save(path)
    table = read_table(path)
    np.testing.assert_array_equal(table.values, [[awkward, np.nan], [2, 3]])
    table.write(tmp_path / "new.xlsx", np.nan_to_num(table.values, nan=7.5))
    new = openpyxl.load_workbook(tmp_path / "new.xlsx")
    assert new.sheetnames == ["about", "numbers"]
    assert [cell.value for cell in new["numbers"][4]] == [day, "=1+1", awkward, 7.5]
    assert new["numbers"]["B4"].data_type == "s"


def test_two_sheets_need_a_choice(tmp_path):
    path = workbook(tmp_path / "t.xlsx", x=[[5, 2], [3, 4]], y=[[5, 6], [7, 9]])
    with pytest.raises(ValueError, match=r"x, y.*--sheet"):
        read_table(path)
    assert read_table(path, Reading(sheet="y")).values[1, 1] == 9


def test_a_formula_without_a_value_is_named(tmp_path):
    path = workbook(tmp_path / "t.xlsx", x=[["a", "b"], [1, "=A2*2"], [3, 4]])
    with pytest.warns(UserWarning, match="B2 have no saved value"):
        read_table(path)


def test_an_archive_keeps_its_other_arrays_and_its_precision(tmp_path):
    array = np.array([[1.1, -999.9], [3, 4]], np.float32)
    np.savez(tmp_path / "t.npz", x=array, y=array, names=["a", "b"])
    with pytest.raises(ValueError, match="--variable"):
        read_table(tmp_path / "t.npz")
    table = read_table(tmp_path / "t.npz", Reading(missing=["-999.9"], variable="x"))
    table.write(tmp_path / "new.npz", np.nan_to_num(table.values, nan=2))
    with np.load(tmp_path / "new.npz") as new:
        np.testing.assert_array_equal(new["x"], np.float32([[1.1, 2], [3, 4]]), strict=True)
        assert list(new["names"]) == ["a", "b"]


def test_three_axes_are_unfolded_and_folded_back(tmp_path):
    tensor = np.arange(24).reshape(2, 3, 4)
    scipy.io.savemat(tmp_path / "t.mat", {"tensor": tensor, "site": "Bern", "step": 5})
    table = read_table(tmp_path / "t.mat", Reading(missing=["0"]))
    np.testing.assert_array_equal(table.values[1:], tensor.reshape(2, -1).T[1:])
    table.write(tmp_path / "new.mat", np.nan_to_num(table.values, nan=0.5))
    new = scipy.io.loadmat(tmp_path / "new.mat")
    np.testing.assert_array_equal(new["tensor"], np.maximum(tensor, 0.5))
    assert new["site"] == ["Bern"]


@pytest.mark.parametrize(
    ("array", "message"),
    [(np.ones(5), "no dense table"), (np.full((2, 2), np.inf), "row 0, column 0 .* infinite")],
)
def test_bad_arrays(array, message, tmp_path):
    np.save(tmp_path / "t.npy", array)
    with pytest.raises(ValueError, match=message):
        read_table(tmp_path / "t.npy")


@pytest.mark.parametrize("suffix", [".xlsx", ".npy", ".npz", ".mat", ".xls"])
def test_damaged_and_foreign_files(suffix, tmp_path):
    (path := tmp_path / f"t{suffix}").write_bytes(b"PK nonsense")
    with pytest.raises(ValueError, match=r"not a whole|save t\.xls as"):
        read_table(path)

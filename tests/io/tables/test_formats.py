"""Compressed text, Parquet, and the three kinds of workbook."""

import datetime
import gzip
import os
import subprocess
import sys
import zipfile
from decimal import Decimal

import numpy as np
import odfdo
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlwt

from blockadmm._base import memory
from blockadmm.io.tables import Reading, read_table, result_suffix
from blockadmm.io.tables.formulas import Changed, outdated

FRAME = pd.DataFrame({"a": [1.5, np.nan, 3.5], "b": [4, 7, 6]})
DAY = datetime.datetime(2024, 1, 2)


def filled(table, number):
    return np.nan_to_num(table.values, nan=number)


def rewritten(path, member, *pairs):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    for old, new in pairs:
        assert old.encode() in parts[member]
        parts[member] = parts[member].replace(old.encode(), new.encode())
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)


@pytest.mark.parametrize("suffix", [".csv.gz", ".csv.bz2", ".txt.xz", ".zip"])
def test_compressed_text(suffix, tmp_path, written):
    FRAME.to_csv(path := tmp_path / f"t.2024{suffix}", index=False)
    table = read_table(path)
    assert table.suffix == result_suffix(path) == (".csv.zip" if suffix == ".zip" else suffix)
    pd.testing.assert_frame_equal(pd.read_csv(written(table, filled(table, 2))), FRAME.fillna(2))
    path.write_bytes(path.read_bytes()[:-6])
    with pytest.raises(ValueError, match="not a whole"):
        read_table(path)


def test_an_archive_must_hold_one_table(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "t.zip", "w") as archive:
        archive.writestr("d/a.csv", "a,b\n1,2\n3,5\n")
        archive.writestr("__MACOSX/d/._a.csv", "\0")
    assert read_table(path).columns == ["a", "b"]
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("b.csv", "1")
    with pytest.raises(ValueError, match=r"holds d/a\.csv, b\.csv"):
        read_table(path)


def test_small_files_that_unpack_to_too_much(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "machine_memory", lambda: 10**8)
    (tmp_path / "t.gz").write_bytes(gzip.compress(b"1,2\n" * 10**5) * 1000)
    pq.write_table(pa.table({"a": np.zeros(10**6)}), tmp_path / "rows.parquet")
    text = pa.DictionaryArray.from_arrays([0] * 1000, ["x" * 30_000])
    pq.write_table(pa.table({"a": text}), tmp_path / "text.parquet", store_schema=False)
    spreadsheet(tmp_path / "t.ods", row(number(1, COLUMNS.format(9999)), repeat=10**6))
    for path in tmp_path.iterdir():
        with pytest.raises(MemoryError, match=path.name):
            read_table(path)


def typed_frame():
    columns = {
        "count": pd.array([1, None, 3], "Int16"),
        "single": np.float32([1.1, np.nan, 3]),
        "price": [Decimal("1.50"), None, Decimal("2.25")],
        "mass": ["5 kg", None, "7 kg"],
        "member": pd.array([True, None, False], "boolean"),
        "size": pd.Categorical(["big", None, "small"], ["small", "mid", "big"], ordered=True),
        "day": [DAY.date(), None, DAY.date()],
        "seen": pd.to_datetime(["2024-01-02 10:00", None, "2024-01-03 00:00"], utc=True),
        "tags": [["x"], None, []],
        "key": [2**60 + 1, 5, 2**60 + 3],
    }
    return pd.DataFrame(columns, index=pd.Index([30, 10, 20], name="site"))


def test_parquet_keeps_its_schema(tmp_path, written):
    (frame := typed_frame()).to_parquet(path := tmp_path / "t.parquet", compression="zstd")
    table = read_table(path)
    assert (table.columns, table.labels) == (list(frame)[:4], ["30", "10", "20"])
    assert table.values[0].tolist() == [1, 1.1, 1.5, 5]
    assert table.texts["seen"] == ["2024-01-02 10:00:00", None, "2024-01-03"]
    assert (table.texts["key"][0], "tags" in table.texts) == (str(2**60 + 1), False)
    texts = {"member": {1: "False"}, "size": {1: "mid"}, "day": {1: "2024-01-02"}}
    copy = written(table, filled(table, 2), texts)
    assert pq.read_schema(copy).equals(pq.read_schema(path), check_metadata=True)
    assert pq.read_metadata(copy).row_group(0).column(0).compression == "ZSTD"
    for name, value in zip(
        frame, [2, 2, Decimal(2), "2 kg", False, "mid", DAY.date()], strict=False
    ):
        frame.loc[10, name] = value
    pd.testing.assert_frame_equal(pd.read_parquet(copy), frame)


@pytest.mark.parametrize("new", [2.125, 70_000])
def test_parquet_widens_a_type_that_cannot_hold_a_number(new, tmp_path, written):
    typed_frame().to_parquet(path := tmp_path / "t.parquet")
    table = read_table(path)
    copy = pd.read_parquet(written(table, filled(table, new)))
    assert (copy["count"].tolist(), copy.price.tolist()) == ([1, new, 3], [1.5, new, 2.25])


def test_parquet_needs_no_guess_of_its_rows(tmp_path):
    frame = pd.DataFrame({"2020": [None, 1, 2.5], "name": [None, "# 1", "Total"]})
    frame.to_parquet(path := tmp_path / "t.parquet")
    assert read_table(path).values.shape == (3, 1)
    with pytest.raises(ValueError, match="names its own columns"):
        read_table(path, Reading(header_row=0))


@pytest.mark.parametrize(("suffix", "module"), [("parquet", "pyarrow"), ("ods", "lxml")])
def test_a_format_names_its_extra(suffix, module, tmp_path, monkeypatch):
    (path := tmp_path / f"t.{suffix}").write_text("nonsense")
    with pytest.raises(ValueError, match="not a whole"):
        read_table(path)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ModuleNotFoundError, match=rf"\[{suffix}\]"):
        read_table(path)


def test_formulas_survive_with_their_values(tmp_path, written):
    book = openpyxl.Workbook()
    for cells in [["a", "b", "ok"], [0.5, "=A2*4", True], [None, "=A3+1", None], [0.25, 6, False]]:
        book.active.append(cells)
    book.active["A2"].number_format = book.active["A4"].number_format = "0%"
    book.create_sheet("sums").append(["=SUM(Sheet!A:A)", '="a"&"<b"'])
    book.save(path := tmp_path / "t.xlsx")
    empty = "<v></v>" if openpyxl.LXML else "<v />"
    for sheet, formula, value in [
        (1, "A2*4", 2),
        (1, "A3+1", 1),
        (2, "A:A)", 0.75),
        (2, 'b"', "a&lt;b"),
    ]:
        pair = f"{formula}</f>{empty}", f"{formula}</f><v>{value}</v>"
        rewritten(path, f"xl/worksheets/sheet{sheet}.xml", pair)
    rewritten(path, "xl/worksheets/sheet2.xml", ('r="B1"', 'r="B1" t="str"'))
    table = read_table(path)
    with pytest.warns(UserWarning, match="sheets sums may read the new cells"):
        copy = written(table, filled(table, 0.75), {"ok": {1: "True"}})
    formulas, values = (openpyxl.load_workbook(copy, data_only=only) for only in (False, True))
    assert list(formulas["Sheet"].values)[1:3] == [(0.5, "=A2*4", True), (0.75, 1, True)]
    assert list(formulas["sums"].values) == [("=SUM(Sheet!A:A)", '="a"&"<b"')]
    assert (list(values["sums"].values), values["Sheet"]["B2"].value) == ([(None, "a<b")], 2)
    assert formulas["Sheet"]["A3"].number_format == "0%"


def test_which_formulas_a_change_may_alter():
    changed = Changed([(3, 2)])
    safe = ["=A3*2", "=SUM($B$4:C9)+LOG10(B2)", '=IF(A1>1E3,"B3",TRUE)']
    unsafe = [
        "=$B3",
        "=SUM(A1:C9)",
        "=SUM(B:B)",
        "=SUM(3:3)",
        "=rate*2",
        "=x!A1",
        "=OFFSET(A1,2,1)",
    ]
    assert [formula for formula in safe + unsafe if changed.may_alter(formula)] == unsafe


def test_which_sheets_a_change_reaches():
    formulas = {"far": "=near!A1", "near": "='my data'!B2", "named": "=rate*2", "free": "=x!A1"}
    sheets = {title: {(1, 1): formula} for title, formula in formulas.items()}
    assert set(outdated(sheets, "my data", ["rate"])) == {"far", "near", "named"}


def test_xls_is_copied_as_xlsx(tmp_path, written):
    book = xlwt.Workbook()
    book.add_sheet("about").write(0, 0, "Notes")
    sheet, dated = book.add_sheet("data"), xlwt.easyxf(num_format_str="yyyy-mm-dd")
    for i, cells in enumerate(
        [["day", "note", "a", "b"], [DAY, "=1", 1.5, 2], [DAY, "x", None, 4]]
    ):
        for j, cell in enumerate(cells):
            sheet.write(i, j, cell, *[dated] * (cell is DAY))
    sheet.write(3, 2, 7)
    sheet.row(3).set_cell_error(3, "#DIV/0!")
    book.save(path := tmp_path / "t.xls")
    with pytest.warns(UserWarning, match=r"is \.xlsx"):
        table = read_table(path)
    new = openpyxl.load_workbook(written(table, filled(table, 9), {"note": {2: "=1"}}))
    rows = [(DAY, "=1", 1.5, 2), (DAY, "x", 9, 4), (None, "=1", 7, 9)]
    assert (new.sheetnames, list(new["data"].values)[1:]) == (["about", "data"], rows)
    assert new["data"]["B2"].data_type == new["data"]["B4"].data_type == "s"


COLUMNS = 'table:number-columns-repeated="{}"'


def number(value, more=""):
    return f'<table:table-cell office:value-type="float" office:value="{value}" {more}/>'


def word(text):
    return (
        f'<table:table-cell office:value-type="string"><text:p>{text}</text:p></table:table-cell>'
    )


def row(*cells, repeat=1):
    return (
        f'<table:table-row table:number-rows-repeated="{repeat}">{"".join(cells)}</table:table-row>'
    )


def spreadsheet(path, *rows):
    document = odfdo.Document("spreadsheet")
    document.body.clear()
    document.body.append(
        odfdo.Element.from_tag(f'<table:table table:name="data">{"".join(rows)}</table:table>')
    )
    document.save(path)
    return path


def test_ods_with_repeats_merges_and_formulas(tmp_path, written):
    blank = f"<table:table-cell {COLUMNS.format(3)}/>"
    path = spreadsheet(
        tmp_path / "t.ods",
        row(*map(word, ["name", "a", "b", "c"])),
        row(word("x<text:s/>y"), number(1.5, COLUMNS.format(3)), repeat=2),
        row(blank, repeat=2),
        row(word("z"), blank, repeat=2),
        row(
            word("m"), number(2, 'table:number-columns-spanned="2"'), "<table:covered-table-cell/>"
        ),
        row(word("f"), *(number(3, f'table:formula="of:=[.{at}]*2"') for at in ("B2", "B6"))),
    )
    table = read_table(path)
    assert (table.labels[:3], table.gaps) == (["x y (1)", "x y (2)", "z (5)"], 9)
    new = np.where(np.isnan(table.values), np.arange(18).reshape(6, 3), table.values)
    copy = written(table, new, {"name": {1: "=1"}})
    np.testing.assert_array_equal(read_table(copy).values, new)
    sheet = odfdo.Document(copy).body.get_table(0)
    assert [sheet.get_value(at) for at in ("A2", "A3", "C7", "C8")] == ["x y", "=1", 10, 13]
    assert [sheet.get_cell(at).formula for at in ("B9", "C9")] == ["of:=[.B2]*2", None]


def test_whole_numbers_stay_integers_in_an_array(tmp_path, written):
    np.save(path := tmp_path / "t.npy", np.int16([[1, -9], [3, 4]]))
    table = read_table(path, Reading(missing=["-9"]))
    for new, kind in [(2, np.int16), (2.5, np.float64), (70_000, np.float64)]:
        copy = np.load(written(table, filled(table, new)))
        np.testing.assert_array_equal(copy, np.array([[1, new], [3, 4]], kind), strict=True)


@pytest.mark.slow
def test_a_console_that_cannot_encode_a_name(tmp_path):
    values = np.random.default_rng(0).normal(size=(30, 3))
    pd.DataFrame(values, columns=["温度", "b", "c"]).to_csv(tmp_path / "t.csv", index=False)
    line = [sys.executable, "-m", "blockadmm", "decompose", "t.csv", "--out", "结果"]
    narrow = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run(line, capture_output=True, cwd=tmp_path, env=narrow)
    assert (done.returncode, rb"\u6e29\u5ea6" in done.stdout) == (0, True)

import warnings

import numpy as np
import pytest

from blockadmm.io.tables import Reading, read_table

CLEAN = "name,a,b,c\nZürich,1.5,1200.25,-3\nBern,2.5,1300.5,4\nChur,,1400.75,5\nSion,4.5,1500,6\n"
VALUES = [[1.5, 1200.25, -3], [2.5, 1300.5, 4], [np.nan, 1400.75, 5], [4.5, 1500, 6]]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
BODY = CLEAN.partition("\n")[2]

SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "pipes": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",,", ",NA,").replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "quoted": '"' + CLEAN.strip().replace(",", '","').replace("\n", '"\n"') + '"',
    "decimal commas": EUROPEAN,
    "thousands commas": CLEAN.replace("1200.25", '"1,200.25"').replace("1500", '"1,500"'),
    "thousands points": EUROPEAN.replace("1200", "1.200").replace("1500", "1.500"),
    "thousands spaces": EUROPEAN.replace("1200", "1\u202f200"),
    "stray commas": EUROPEAN.replace("\n", ";;,,\n") + ";;;;;,,,\n",
    "title": "Sales, by town\n\n" + CLEAN,
    "details": "Exported,2024\nRows,4\n" + CLEAN,
    "sep line": "sep=;\n" + EUROPEAN,
    "comments": "# made by a logger, v2\n" + CLEAN,
    "empty rows": CLEAN.replace("Chur", "\n,,,\nChur") + "\n\n",
    "empty columns": "".join(f",{line},\n" for line in CLEAN.splitlines()),
    "no name above the labels": CLEAN.removeprefix("name,"),
    "minus sign": CLEAN.replace("-3", "−3"),
    "brackets": CLEAN.replace("-3", "(3)"),
    "currency": CLEAN.replace("1500", "$1500"),
    **{word: CLEAN.replace(",,", f",{word},") for word in ("NA", "n/a", "NaN", "?", "-", "#N/A")},
}
WARNED = {
    "code page": (CLEAN.encode("cp1252"), "--encoding"),
    "units": ("name,a,b,c\n,kg,m,s\n" + BODY, "line 2"),
    "no units": ("name,a,b,c\n,-,-,-\n" + BODY, "line 2"),
    "signs as units": ("name,a,b,c\n,$,-,-\n" + BODY, "line 2"),
    "total": (CLEAN + "Total,8.5,5401.5,12\n", "line 6"),
    "footnote": (CLEAN + "\nSource: a survey\n", "line 7"),
}


def check(table, folder):
    assert table.columns == ["a", "b", "c"]
    assert table.labels == ["Zürich", "Bern", "Chur", "Sion"]
    np.testing.assert_array_equal(table.values, VALUES)
    copy, filled = folder / "copy.csv", np.nan_to_num(table.values, nan=3.25)
    table.write(copy, table.values)
    assert copy.read_bytes() == (folder / "t.csv").read_bytes()
    table.write(copy, filled)
    with warnings.catch_warnings(action="ignore"):
        again = read_table(copy)
    np.testing.assert_array_equal(again.values, filled)
    assert again.form == table.form


@pytest.mark.parametrize("name", SAME)
def test_files_as_people_save_them(name, read, tmp_path):
    check(read(SAME[name]), tmp_path)


@pytest.mark.parametrize("name", WARNED)
def test_a_guess_is_never_silent(name, read, tmp_path):
    content, message = WARNED[name]
    with pytest.warns(UserWarning, match=message):
        table = read(content)
    check(table, tmp_path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("1300.5", "oops"), "line 3 of t.csv has 'oops' in the number column 'b'"),
        ("1,x,3\n4,5,6\n7,8,9\n", "line 1 .* 'x'"),
        (CLEAN.replace("1300.5", "inf"), "line 3 .* --missing 'inf'"),
        ("a;b\n1,234;5\n2,345;6\n", "'1,234' on line 2 .* --decimal"),
        ("a;b\n1.234;5\n2.345;6\n", "'1.234' on line 2 .* --decimal"),
        (EUROPEAN.replace("2,5", "2.5"), "line 3 .* --decimal"),
        (CLEAN.replace("1300.5", "1,300.5"), "line 3 .* 5 fields where 4"),
        (CLEAN.replace("Bern", '"Bern'), "line 3 .* never closed"),
        ("a,b,c\n", "no rows of data"),
        ("a:b\n1:2\n3:4\n", "no column of numbers.*--delimiter"),
        ("", "empty"),
        (" \n\n", "empty"),
        (bytes(range(256)), "not text"),
    ],
)
def test_a_refusal_names_the_cause(content, message, read):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_flags_settle_what_is_ambiguous(read):
    assert read("a;b\n1,234;5\n", decimal="comma").values[0, 0] == 1.234
    assert read("a;b\n1,234;5\n", decimal="point").values[0, 0] == 1234
    assert read("имя,б\n1,2\n".encode("cp1251"), encoding="cp1251").columns == ["имя", "б"]
    assert read("a:b\n1:2\n", delimiter=":").columns == ["a", "b"]
    assert read("5,7\n1,2\n3,4\n", header_row=1).columns == ["5", "7"]
    assert len(read("0,1\n1,2\n3,4\n", header_row=0).values) == 3
    assert read(CLEAN, ignore=["B"]).columns == read(CLEAN, columns=["a,4"]).columns == ["a", "c"]
    assert read("a;b\n-200,0;1,5\n-200;lost\n1;2\n", missing=["-200", "lost"]).gaps == 3
    with pytest.raises(ValueError, match="no column 'z'"):
        read(CLEAN, columns=["z"])


def test_a_delimiter_inside_quotes_does_not_count(read):
    assert read('a,b,note\n1,2,"x; 3; y"\n3,4,"z; 4; w"\n').columns == ["a", "b"]


def test_the_header_that_numpy_writes(read):
    assert read("# a,b\n1.5,2\n3,4\n").columns == ["a", "b"]


def test_no_header(read):
    table = read("1.5,2\n3,4\n5,6\n")
    assert (table.columns, table.labels) == (["1", "2"], ["1", "2", "3"])


@pytest.mark.parametrize("top", ["country,2019,2020", ",0,1", "sample,400,450"])
def test_numbers_as_names(top, read):
    with pytest.warns(UserWarning, match="--no-header"):
        assert read(top + "\nx,1,5\ny,3,4\n").columns == top.split(",")[1:]


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("id", ["7", "3"]),
        ("customerId", ["7", "A3"]),
        ("date", ["20240101", "20240102"]),
        ("when", ["01.02.2024", "02.02.2024"]),
        ("code", ["007", "120"]),
        ("", ["0", "1"]),
    ],
)
def test_labels_are_not_measurements(name, cells, read):
    table = read(f"{name},a,b\n{cells[0]},1,2\n{cells[1]},3,5\n")
    assert (table.columns, table.labels) == (["a", "b"], cells)
    assert list(table.others.values()) == [cells]


def test_only_the_changed_field_of_a_line_changes(read, tmp_path):
    table = read('name,a,b\n"x, ""y""\nz", 1.50 ,\nw,2,3\n')
    table.write(tmp_path / "new.csv", np.nan_to_num(table.values, nan=9))
    assert (tmp_path / "new.csv").read_text() == 'name,a,b\n"x, ""y""\nz", 1.50 ,9\nw,2,3\n'


def test_an_empty_column_and_a_short_line_are_named(read):
    with pytest.warns(UserWarning, match="no value.*: b"):
        assert read("a,b,c\n1,,2\n3,,4\n").columns == ["a", "c"]
    with pytest.warns(UserWarning, match="line 3 .* ends early"):
        assert read("a,b,c\n1,5,2\n3,4\n6,7,8\n").gaps == 1


def test_air_quality(data):
    table = read_table(data / "matrices/AirQualityUCI.csv", Reading(missing=["-200"]))
    assert (table.values.shape, table.gaps) == ((9357, 13), 16701)
    assert (table.labels[0], table.values[0, -1]) == ("10/03/2004 18.00.00", 0.7578)

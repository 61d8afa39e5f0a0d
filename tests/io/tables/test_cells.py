"""Units, bounds, text columns, and the look of a new cell."""

import numpy as np
import pytest


def column(*cells):
    return "x,y\n" + "".join(f'"{cell}",{k * k}.5\n' for k, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("cells", "values", "new", "spelled"),
    [
        (["45 kg", "50.5 Kg", "7 kg"], [45, 50.5, 7], 3.25, "3.25 kg"),
        (["45kg", "50kg", "0"], [45, 50, 0], 3, "3kg"),
        (["1.50 m²", "2.25 m²"], [1.5, 2.25], 3, "3.00 m²"),
        (["-1.5 °C", "2.0 °C"], [-1.5, 2], -3, "-3.0 °C"),
        (["5 µg/m³", "6 µg/m³"], [5, 6], 7, "7 µg/m³"),
        (["1 day", "2 days", "9 days"], [1, 2, 9], 4, "4 days"),
        (["3.3V", "5V"], [3.3, 5], 4, "4V"),
        (["12%", "7%"], [12, 7], 9, "9%"),
        (["$1,200.50", "$ -  ", "$(3.00)", "($4.00)"], [1200.5, 0, -3, -4], -5e3, '"-$5,000.00"'),
        (["5 €", "- €", "6 €"], [5, 0, 6], 7, "7 €"),
        (["USD 5", "USD 6"], [5, 6], 7, "USD 7"),
        (["1.10", "2.20"], [1.1, 2.2], 3.125, "3.125"),
        (["5", "7"], [5, 7], 1234567890123, "1234567890123"),
    ],
)
def test_a_new_number_looks_like_its_column(cells, values, new, spelled, read, written):
    table = read(content := column(*cells, ""))
    np.testing.assert_array_equal(table.values[:, 0], [*values, np.nan])
    copy = written(table, np.nan_to_num(table.values, nan=new))
    assert copy.read_text(encoding="utf-8") == content.replace('""', spelled)


@pytest.mark.parametrize(
    "cells",
    [
        ["3A", "12B", "4A"],
        ["3A", "12A", "4A"],
        ["1st", "2nd", "4th"],
        ["3 A", "12 B", "4 C"],
        ["5 Jan", "6 Jan", "9 Jan"],
        ["5 pm", "6 pm", "7 pm"],
        ["5 Broadway", "7 Broadway", "9 Broadway"],
        ["1.1a", "1.2a", "2.1a"],
        ["3G", "4G", "5G"],
        ["<18", "18-65", ">65"],
        ["12 Main St", "3 Elm St", "5 Oak St"],
    ],
)
def test_codes_are_not_numbers(cells, read):
    assert read(column(*cells)).texts == {"x": cells}


@pytest.mark.parametrize(
    "cells",
    [
        ["45 kg", "100 lb", "50 kg"],
        ["$5", "€6", "$7"],
        ["5 mW", "6 MW", "7 mW"],
        ["5 °C", "60 °F", "7 °C"],
        ["1.5k", "900", "2.5k"],
        ["$1.5M", "$900K", "$2.5M"],
    ],
)
def test_mixed_units_are_never_one_quantity(cells, read):
    with pytest.warns(UserWarning, match="'x' mixes units.* line 3"):
        assert read(column(*cells)).columns == ["y"]
    with pytest.raises(ValueError, match="mixes units"):
        read(column(*cells), as_numbers=["x"])


def test_a_number_without_the_unit_is_named(read):
    with pytest.warns(UserWarning, match="no unit, such as '0.2' on line 3"):
        assert read(column("12%", "0.2", "15%")).columns == ["x", "y"]


def test_every_column_may_have_a_unit(read):
    assert read("a,b\n45 kg,3 m\n50 kg,4 m\n").values.tolist() == [[45, 3], [50, 4]]
    assert read("mass\n45 kg\n50 kg\n").values.tolist() == [[45], [50]]
    assert read("a;b\n4,5 kg;3 m\n5,25 kg;4 m\n").values.tolist() == [[4.5, 3], [5.25, 4]]


@pytest.mark.parametrize("names", [["10 m", "20 m"], ["<5", ">65"]])
def test_a_header_may_look_like_quantities(names, read):
    table = read(",".join(names) + "\n1.5,2\n3,4\n5,7\n")
    assert (table.columns, len(table.values)) == (names, 3)


def test_bounds_are_read_by_a_rule_and_copied(read, written):
    content = "a,b\n<0.5,>100\n0.7,50\n0.9,\n< 0.4,70\n"
    with pytest.warns(UserWarning, match="has bounds.* line 2 .* half"):
        table = read(content)
    np.testing.assert_array_equal(table.values.T, [[0.25, 0.7, 0.9, 0.2], [100, 50, np.nan, 70]])
    copy = written(table, np.nan_to_num(table.values, nan=60))
    assert copy.read_text() == content.replace(",\n", ",60\n")


@pytest.mark.parametrize(
    ("gap", "last", "missing", "texts"),
    [
        ("", "EU", [], ["NA", "None", None, "EU"]),
        ("NA", "EU", [], [None, "None", None, "EU"]),
        ("", "EU", ["none"], ["NA", None, None, "EU"]),
        ("", "-9", ["-9"], ["NA", "None", None, None]),
    ],
)
def test_words_that_may_mean_missing(gap, last, missing, texts, read):
    content = f"a,b,c\nNA,1,{gap}\nNone,2,3\nn/a,4,5\n{last},6,7\nAsia,7,9\nAsia,8,1\nAsia,3,1\n"
    assert read(content + "Asia,3,2\n", missing=missing).texts["a"][:4] == texts


def test_beside_a_blank_na_is_a_category(read):
    assert read("a,b\nNA,NA\n,2\nEU,3\nEU,5\n").texts == {"a": ["NA", None, "EU", "EU"]}


def test_among_truth_values_na_is_a_gap(read):
    assert read("a,b\nTRUE,1\nNA,2\nFALSE,4\n").texts == {"a": ["TRUE", None, "FALSE"]}


def test_flags_choose_the_kind_of_a_column(read):
    content = "id,town,a,b\n7,Bern,1,2\n3,Chur,3,5\n"
    table = read(content, as_numbers=["id"], as_text=["b"], ignore=["town"])
    assert (table.columns, table.texts) == (["id", "a"], {"b": ["2", "5"]})
    assert table.names == ["id", "town", "a", "b"]
    assert list(read(content, columns=["town,a"]).texts) == ["town"]
    with pytest.raises(ValueError, match="--type: there is no column 'z'"):
        read(content, as_text=["z"])


def test_new_text_stays_text(read, written):
    table = read("a,b\nx,1\n,2\n,4\n")
    copy = written(table, table.values, {"a": {1: "y, z", 2: "=1+1"}})
    assert copy.read_text() == 'a,b\nx,1\n"y, z",2\n\'=1+1,4\n'

"""Headers of several rows, row numbers, and tables that are long, narrow or all text."""

import numpy as np
import pandas as pd
import pytest

BODY = "Bern,1.5,2,3,4\nChur,5,6.5,7,9\n"
NAMES = ["T min", "T max", "R min", "R max"]


@pytest.mark.parametrize(
    ("header", "names"),
    [
        (",T,,R,\ntown,min,max,min,max\n", NAMES),
        ("town,T,,R,\n,min,max,min,max\n", NAMES),
        ("A title\n\n,T,T,R,R\n,min,max,min,max\ntown,,,,\n", NAMES),
        (",T,,R,\ntown,a,b,c,d\n", ["T a", "T b", "R c", "R d"]),
        ("town,T,,R,\n,2019,2020,2019,2020\n", ["T 2019", "T 2020", "R 2019", "R 2020"]),
        ("town,2019,,2020,\n,a,b,a,b\n", ["2019 a", "2019 b", "2020 a", "2020 b"]),
        (",X,,,\n,T,,R,\ntown,min,max,min,max\n", NAMES),
    ],
)
def test_a_header_of_several_rows(header, names, read):
    with pytest.warns(UserWarning, match="header is taken to have"):
        table = read(header + BODY)
    assert (table.columns, table.labels) == (names, ["Bern", "Chur"])


def test_a_column_answers_to_its_short_name(read):
    with pytest.warns(UserWarning, match="header is taken to have"):
        assert read(",T,,R,\ntown,a,b,c,d\n" + BODY, columns=["c"]).columns == ["R c"]


def test_details_above_the_header_are_no_part_of_it(read):
    assert read("Site,Bern,By,Ann,\ntown,a,b,c,d\n" + BODY).columns == list("abcd")


def test_row_numbers_count_empty_rows(read):
    assert read("Title\na,b\n1.5,2\n,\n\n3,4\n").labels == ["1", "4"]
    assert read("\n1.5,2\n\n3,4\n").labels == ["2", "4"]


@pytest.mark.parametrize("gap", ["", '""', "NA"])
def test_one_column_has_gaps_too(gap, read, written):
    table = read(f"x\n10\n{gap}\n30\n40\n\n")
    assert (
        written(table, np.nan_to_num(table.values, nan=20)).read_text() == "x\n10\n20\n30\n40\n\n"
    )


def test_double_spacing_is_no_gap(read):
    assert read("x\n\n10\n\n25\n\n30\n").gaps == 0


@pytest.mark.parametrize("mark", [",", ";", "\t"])
def test_only_text(mark, read):
    table = read("street,size\n12 Main St,big\n3 Elm St,\n5 Oak St,small\n".replace(",", mark))
    assert (table.values.shape, table.texts["size"]) == ((3, 0), ["big", None, "small"])


def test_one_column_of_text(read):
    assert read("size\nbig\n\nsmall\nbig\n").texts == {"size": ["big", None, "small", "big"]}


def long(sensors, times):
    frame = pd.MultiIndex.from_product([sensors, times], names=["sensor", "time"]).to_frame()
    return frame.assign(value=np.arange(len(frame)) ** 2 + 0.5).reset_index(drop=True)


@pytest.mark.parametrize("sensors", [["a", "b"], [7, 9]])
@pytest.mark.parametrize("times", [[1, 2, 10], ["2024-01-01", "2024-01-02", "2024-01-10"]])
def test_a_long_table_is_pivoted_and_written_long(sensors, times, read, written):
    frame = long(sensors, times).iloc[[1, 0, 2, 5, 4, 3]]
    with pytest.warns(UserWarning, match="is a long table"):
        table = read(frame.replace(16.5, np.nan).to_csv(index=False))
    assert (table.columns, table.labels) == (list(map(str, sensors)), list(map(str, times)))
    np.testing.assert_array_equal(table.values, [[0.5, 9.5], [1.5, np.nan], [4.5, 25.5]])
    copy = written(table, np.nan_to_num(table.values, nan=16.5))
    assert copy.read_bytes().decode() == frame.to_csv(index=False)


def test_a_long_table_that_lacks_rows_gets_the_recipe(read):
    with pytest.warns(UserWarning, match=r"pivot\(index='time', columns='sensor', values='value'"):
        assert len(read(long(list("abc"), range(5))[1:].to_csv(index=False)).values) == 14


def test_an_ordinary_table_is_not_long(read):
    frame = long(list("abc"), range(5))
    for other in (frame.assign(more=frame.value**2), frame.assign(time=range(15))):
        assert len(read(other.to_csv(index=False)).values) == 15
    assert read(frame.to_csv(index=False), columns=["value"]).columns == ["value"]

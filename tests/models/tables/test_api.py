"""`complete_table`, against planted truths and a forest."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import blockadmm as ba


def shop(rows=400, seed=0):
    random = np.random.default_rng(seed)
    kind, size = random.integers(0, 3, rows), random.normal(size=rows)
    frame = pd.DataFrame(
        {
            "kind": pd.Categorical(np.array(["tea", "rice", "oil"])[kind]),
            "weight": (10 + 2 * size + 0.1 * random.normal(size=rows)).round(1),
            "price": np.exp(size + 2 * (kind == 1) + 0.05 * random.normal(size=rows)).round(2),
            "bend": (size**2 + 3 * kind + 0.1 * random.normal(size=rows)).astype(np.float32),
            "sold": pd.array(random.poisson(np.exp(size)), "Int16"),
            "large": pd.array(size > 0, "boolean"),
            "shelf": np.where(kind == 2, "cellar", np.where(size > 0, "low", "top")).astype(object),
        }
    )
    return frame.set_axis(pd.Index([f"item {k}" for k in range(rows)], name="item"))


def holed(frame, share=0.1, seed=1):
    return frame.mask(np.random.default_rng(seed).random(frame.shape) < share)


def rmse(found, truth):
    return np.sqrt(np.mean((np.asarray(found, float) - np.asarray(truth, float)) ** 2))


@pytest.fixture(scope="module")
def done():
    return ba.complete_table(holed(shop()), details=True)


def test_labels_dtypes_and_known_cells_stay(done):
    given = holed(shop())
    assert done.table.notna().all().all()
    pd.testing.assert_frame_equal(done.table.mask(given.isna()), given)


def test_fills_are_values_that_their_columns_could_hold(done):
    table = done.table
    assert (table.price.min() > 0, table.sold.min() >= 0) == (True, True)
    assert table.price.equals(table.price.round(2))
    assert table.weight.equals(table.weight.round(1))
    assert set(table.shelf) == {"cellar", "low", "top"}


def test_fills_follow_categories_products_and_bends(done):
    truth, gaps = shop(), holed(shop()).isna()
    for name in ("kind", "large", "shelf"):
        assert np.mean((done.table[name] == truth[name])[gaps[name]]) > 0.88
    for name, shape in ("price", np.log), ("bend", np.asarray), ("weight", np.asarray):
        found, right = shape(done.table[name][gaps[name]]), shape(truth[name][gaps[name]])
        assert rmse(found, right) < 0.3 * np.std(right)


def test_each_error_stands_beside_that_of_the_mean(done):
    truth, gaps = shop(), holed(shop()).isna()
    assert done.columns.filled.equals(gaps.sum())
    assert (done.columns.error < done.columns.plain_error).all()
    assert done.columns.plain_error["weight"] == pytest.approx(truth.weight.std(), rel=0.2)


def test_the_intervals_and_the_errors_are_those_of_the_fills():
    truth = shop(1500)[["kind", "weight", "price", "bend"]]
    done, gaps = ba.complete_table(holed(truth, 0.2), details=True), holed(truth, 0.2).weight.isna()
    real = rmse(done.table.weight[gaps], truth.weight[gaps])
    assert 0.8 * real < done.columns.error["weight"] < 2 * real
    filled = done.filled.query("column != 'kind'")
    right = np.array([truth.at[cell] for cell in zip(filled.row, filled.column, strict=True)])
    assert ((filled.low <= filled.value) & (filled.value <= filled.high)).all()
    # With so little noise, averaging the folds gains more than any one fold's errors show.
    assert 0.85 < np.mean((filled.low <= right) & (right <= filled.high)) < 0.97


@pytest.mark.parametrize(
    ("values", "filled"),
    [([10, None, 30, 40], 20), ([1.5, 2.5, 3.5, None, 5.5, 6.5], 4.5), ([7, 7, None, 7], 7)],
)
def test_a_single_column(values, filled):
    assert ba.complete_table(pd.DataFrame({"x": values})).x[values.index(None)] == filled


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.slow
def test_a_season_fills_long_gaps(shuffled):
    random, hours = np.random.default_rng(0), np.arange(1200)
    day = np.sin(2 * np.pi * hours / 24) + 0.5 * np.cos(2 * np.pi * hours / 8)
    truth = pd.DataFrame(
        {"load": day + 0.05 * random.normal(size=1200), "other": random.random(1200)}
    )
    given = truth.assign(load=truth.load.mask(np.isin(hours // 30, [5, 17, 31])))
    given["time"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(hours, "h")
    found = ba.complete_table(given.sample(frac=1, random_state=0) if shuffled else given)
    assert rmse(found.sort_index().load[given.load.isna()], day[given.load.isna()]) < 0.15


@pytest.mark.slow
def test_exact_linear_relations_stay_exact():
    random = np.random.default_rng(0)
    truth = pd.DataFrame(random.normal(size=(300, 2)) @ random.normal(size=(2, 12)) + 1e4)
    assert np.abs(ba.complete_table(holed(truth)) - truth).max().max() < 0.02


def test_a_wild_cell_does_not_spread():
    truth = shop()
    given = holed(truth)
    given.loc["item 3", "weight"] = 1e6
    gaps = given.weight.isna()
    assert rmse(ba.complete_table(given).weight[gaps], truth.weight[gaps]) < 0.6


@pytest.mark.parametrize("form", [Decimal, str])
@pytest.mark.slow
def test_numbers_in_a_column_of_objects_stay_of_their_kind(form):
    truth = shop()
    given = holed(truth.assign(weight=[form(str(w)) for w in truth.weight]))
    found = ba.complete_table(given).weight
    assert {type(cell) for cell in found} == {form}
    assert rmse([float(cell) for cell in found], truth.weight) < 0.2


def test_a_nearly_empty_column_gets_no_interval():
    given = shop(80).assign(rare=[70.5, 71.0, *[None] * 78])
    with pytest.warns(UserWarning, match="'rare' has so few values"):
        filled = ba.complete_table(given, details=True).filled
    assert (filled.value.notna().sum(), filled.low.notna().sum()) == (78, 0)


@pytest.mark.slow
def test_gaps_that_are_left_are_named():
    given = holed(shop(60)).assign(phone=[None, *range(5550101, 5550160)], empty=np.nan)
    with pytest.warns(UserWarning, match="left in") as caught:
        found = ba.complete_table(given)
    assert [str(w.message) for w in caught] == [
        "1 gap is left in 'phone': an identifier cannot be estimated",
        "60 gaps are left in 'empty': the column has no value",
    ]
    assert found.isna().sum().sum() == 61
    assert ba.complete_table(given.iloc[:, :-1], types={"phone": "amount"}).phone.notna().all()


@pytest.mark.parametrize(
    "frame",
    [
        shop(3).mask(np.eye(3, 7, dtype=bool))[["weight", "price", "bend"]],
        holed(shop(50)[["kind", "shelf", "large"]]),
        holed(shop(12)[["weight", "price"]].set_axis(["x", "x"], axis=1), 0.3),
        holed(pd.DataFrame(np.random.default_rng(0).normal(size=(30, 150)))),
        holed(shop(60)[["weight", "bend"]].astype(float) * [1e-90, 1e90]),
        pd.DataFrame({"lone": [None, 3.5, None], "other": [1, 2, 3]}),
        shop(20),
    ],
    ids=["tiny", "labels only", "same names", "wide", "extreme units", "lone value", "no gaps"],
)
@pytest.mark.filterwarnings("ignore::blockadmm.ConvergenceWarning")
@pytest.mark.slow
def test_odd_tables(frame):
    found = ba.complete_table(frame)
    assert found.notna().all().all()
    pd.testing.assert_frame_equal(found.mask(frame.isna().to_numpy()), frame)


@pytest.mark.parametrize(
    ("frame", "types", "cause"),
    [
        (np.ones((3, 3)), None, "must be a pandas DataFrame"),
        (shop(9), {"colour": "count"}, "no column has that name"),
        (shop(9), {"price": "money"}, "'money' is no type"),
        (shop(9), {"kind": "amount"}, "cannot be amount"),
        (shop(9), {"price": "yes/no"}, "over two values"),
        (shop(9).assign(price=np.inf), None, "'price' holds infinity"),
        (shop(9).assign(price=1j), None, "complex"),
        (shop(9).iloc[:0], None, "empty"),
        (pd.DataFrame({"id": ["a", "b", None]}), None, "no column holds"),
    ],
)
def test_bad_input(frame, types, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        ba.complete_table(frame, types=types)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "forest"), [("concrete", 0.53), ("penguins", 0.45)])
def test_real_tables_against_the_published_error_of_a_forest(data, name, forest):
    truth = pd.read_csv(data / f"tables/{name}.csv").sample(frac=1, random_state=0)
    numbers = truth.select_dtypes("number").astype(float)
    gaps = holed(numbers, 0.2)
    found = ba.complete_table(truth.assign(**gaps))[numbers.columns]
    errors = ((found - numbers) / numbers.std()).to_numpy()[gaps.isna() & numbers.notna()]
    assert np.sqrt(np.mean(errors**2)) < 1.05 * forest

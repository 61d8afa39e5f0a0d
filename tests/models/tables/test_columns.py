"""Which type a column gets, and which values it could hold."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from blockadmm.models.tables.frames import columns_of
from blockadmm.models.tables.scales import scale_of

RANDOM = np.random.default_rng(0)
SIZE = RANDOM.normal(50, 5, 300)


def drawn(*choices):
    return RANDOM.choice(choices, 300)


CASES = [
    ("height", SIZE, "amount"),
    ("change", SIZE - 50, "amount"),
    ("income", np.exp(SIZE / 5).round(), "skewed"),
    ("revenue", (SIZE * 1e5).round(), "amount"),
    ("score", RANDOM.random(300), "bounded"),
    ("done %", RANDOM.integers(0, 101, 300), "bounded"),
    ("visits", RANDOM.poisson(2, 300), "count"),
    ("number", RANDOM.poisson(20, 300), "count"),
    ("number of rooms", RANDOM.poisson(3, 300), "count"),
    ("mobile", drawn(0, 1), "yes-no"),
    ("member", drawn("yes", "no"), "yes-no"),
    ("member", drawn(True, False), "yes-no"),
    ("stars", drawn(1, 2, 3, 4, 5), "ordered"),
    ("risk", drawn("Low", "High", "Medium"), "ordered"),
    ("city", drawn("Oslo", "Lima", "New York"), "category"),
    ("region_code", drawn(1, 2, 7), "category"),
    ("year", drawn(2019, 2020, 2021), "time"),
    ("when", pd.date_range("2020-01-01", periods=300), "time"),
    ("when", [f"{1 + k % 28}/{1 + k % 12}/2020" for k in range(300)], "time"),
    ("Phone", RANDOM.integers(2e9, 9e9, 300), "identifier"),
    ("contact", RANDOM.integers(2e9, 9e9, 300), "identifier"),
    ("contact", [f"+1 (555) 010-{k:04}" for k in RANDOM.integers(0, 99, 300)], "identifier"),
    ("postalCode", drawn(10115, 20095, 80331), "identifier"),
    ("ZIP", drawn("SW1A", "EC2", "N7"), "identifier"),
    ("product_no", drawn(48213, 77120, 90455, 12001), "identifier"),
    ("contact", RANDOM.choice(RANDOM.integers(2e9, 9e9, 60), 300), "identifier"),
    ("product", RANDOM.choice(RANDOM.integers(1e5, 1e6, 30), 300), "identifier"),
    ("customerid", RANDOM.integers(1, 9000, 300), "identifier"),
    ("sales_to_date", (SIZE * 100).round(), "amount"),
    ("kwh_per_year", (SIZE * 40).round(), "amount"),
    ("visits_mobile", (SIZE * 40).round(), "amount"),
    ("price", [Decimal(f"{size:.2f}") for size in SIZE], "amount"),
    ("price", ["n/a", *(f"{size:.2f}" for size in SIZE[1:])], "amount"),
    ("period", drawn("FY2021", "FY2022", "FY2023"), "category"),
    ("ticket", RANDOM.permutation(300), "identifier"),
    ("part", [f"AX-{k}" for k in range(300)], "identifier"),
    ("remark", [f"seen by the night shift, case {'x' * k}" for k in range(300)], "text"),
    ("checked", drawn("x", None), "text"),
]


@pytest.mark.parametrize(("name", "values", "kind"), CASES, ids=[f"{c[0]} {c[2]}" for c in CASES])
def test_the_type(name, values, kind):
    assert columns_of(pd.DataFrame({"size": SIZE, name: values}), None)[1].kind == kind


@pytest.mark.parametrize(
    ("values", "estimates", "nearest"),
    [
        ([0, 1, 8], [-2.0, 4.4], [0, 4]),
        ([0.25, 1.5, 7.75], [-1.0, 3.14159], [0.25, 3.14]),
        ([-0.5, -2.5], [3.0, -9.87], [0, -9.9]),
        (np.float32([0.1, 2.3]), [1.26], [1.3]),
        ([10, 20, 50] * 5, [31.0, 36.0, 99.0], [20, 50, 50]),
        ([0, 0, 1970, 2014], [541.0, 1500.0, 1990.2], [0, 1970, 1990]),
        (np.arange(200, 300) * 1000, [253757.0], [254000]),
        ([0.01, 0.5, 0.99], [1.2], [1]),
    ],
)
def test_the_nearest_value(values, estimates, nearest):
    (column,) = columns_of(pd.DataFrame({"x": values}), None)
    assert column.nearest(np.array(estimates)).tolist() == nearest


@pytest.mark.parametrize(
    ("power", "shape"), [(1, lambda z: z), (0, np.exp), (0.5, lambda z: (z + 2.2) ** 2)]
)
def test_a_scale_undoes_the_skew_and_has_a_place_for_every_number(power, shape):
    scale = scale_of(shape(np.random.default_rng(1).normal(size=5000)))
    numbers = np.array([-1e3, -1, 0, 1e-9, 0.3, 1e6])
    assert scale.power == power
    assert np.all(np.diff(scale.forward(numbers)) > 0)
    np.testing.assert_allclose(scale.back(scale.forward(numbers)), numbers, atol=1e-9)

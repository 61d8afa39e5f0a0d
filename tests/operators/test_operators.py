import numpy as np
import pytest
import scipy.ndimage
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from blockadmm import operators as op
from blockadmm.operators.composition import Adjoint
from blockadmm.operators.normal import NormalEquations

RANDOM = np.random.default_rng(0)
TALL, KERNEL = RANDOM.standard_normal((9, 6)), RANDOM.random((3, 2))
SPARSE = scipy.sparse.random_array((4, 6), density=0.6, rng=RANDOM)
OPERATORS = [
    op.Identity(),
    op.Scaling(-2.5),
    op.Matrix(TALL),
    op.Matrix(TALL[:3]),
    op.Matrix(np.ones((6, 6))),
    op.Matrix(RANDOM.standard_normal((7, 60)), shape=(6, 5, 2)),
    op.Matrix(SPARSE),
    op.Matrix(scipy.sparse.coo_matrix(TALL)),
    op.Matrix(aslinearoperator(TALL)),
    op.Mask(RANDOM.random((6, 5, 2)) < 0.5),
    op.Weighting([2, -3]),
    op.Convolution(KERNEL, (6, 5)),
    op.Convolution(RANDOM.random(9), 6),
    op.Differences(6),
    op.Differences((6, 5)),
    op.DCT(),
    op.Fourier(axes=(0, 1)),
    op.Composition(op.Mask([1, 0]), op.Fourier(inverse=True)),
    op.Matrix(TALL + 1j * TALL[::-1]),
    op.Matrix(SPARSE * (1 - 2j)),
    op.Weighting([2j, 1]),
    op.Matrix(np.vstack([np.eye(6), 2 * np.eye(6)[:2]])),
    op.DCT(axes=1, inverse=True),
    op.Composition(op.Differences(6), op.DCT()),
    op.Composition(op.DCT(), op.Convolution(KERNEL, (6, 5))),
    op.Composition(-2, TALL),
    op.Composition(TALL.T, TALL),
]
SHAPE = (6, 5, 2)
every_operator = pytest.mark.parametrize("operator", OPERATORS, ids=repr)


def dense(apply, shape):
    basis = np.eye(np.prod(shape)).reshape(-1, *shape)
    return np.stack([apply(x).ravel() for x in basis], axis=1)


def test_the_list_is_complete():
    assert {type(a).__name__ for a in OPERATORS} == set(op.__all__) - {"Operator", "Spectrum"}


@every_operator
def test_the_adjoint_is_the_transpose(operator):
    image = operator(np.zeros(SHAPE)).shape
    assert operator.input_shape(image) == SHAPE
    np.testing.assert_allclose(
        dense(operator.adjoint, image), dense(operator, SHAPE).conj().T, atol=1e-12
    )


@every_operator
def test_the_spectrum_is_safe_and_close(operator):
    matrix = dense(operator, SHAPE)
    columns, rows = (np.linalg.eigvalsh(m.conj().T @ m) for m in (matrix, matrix.conj().T))
    lower, upper, row_lower = operator.spectrum
    assert lower <= columns[0] + 1e-12
    assert row_lower <= rows[0] + 1e-12
    assert columns[-1] <= upper * (1 + 1e-13) <= 1.001 * columns[-1]
    if not isinstance(operator, op.Composition):
        assert (lower, row_lower) == pytest.approx((columns[0], rows[0]), abs=1e-9)


@pytest.mark.parametrize("wrap", [scipy.sparse.csr_array, aslinearoperator])
def test_the_spectrum_of_a_large_operator_errs_on_the_safe_side(wrap):
    n = 3000
    matrix = scipy.sparse.diags_array([3.0, -1, -1], offsets=[0, 1, -1], shape=(n, n))
    exact = (3 - 2 * np.cos(np.pi * np.array([1, n]) / (n + 1))) ** 2
    lower, upper, _ = op.Matrix(wrap(matrix)).spectrum
    assert 0 <= lower <= exact[0] < exact[1] <= upper <= 1.05 * exact[1]


@every_operator
@pytest.mark.parametrize("shift", [0.0, 0.3])
@pytest.mark.parametrize("flip", [False, True])
@pytest.mark.parametrize("unit", [1, 2 + 1j])
def test_every_route_solves_the_normal_equations(operator, shift, flip, unit):
    shape = operator(np.zeros(SHAPE)).shape if flip else SHAPE
    operator = Adjoint(operator) if flip else operator
    system, x = NormalEquations([operator, op.Identity()]), unit * RANDOM.standard_normal(shape)
    b = 2 * operator.adjoint(operator(x)) + shift * x
    found = system.solve((2, shift), b)
    np.testing.assert_allclose(2 * operator.adjoint(operator(found)) + shift * found, b, atol=1e-7)


def test_convolution_is_that_of_scipy():
    image = RANDOM.random((6, 5))
    expected = scipy.ndimage.convolve(image, KERNEL, mode="wrap")
    np.testing.assert_allclose(op.Convolution(KERNEL, (6, 5))(image), expected)


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda: op.Matrix([[np.nan]]), "NaN"),
        (lambda: op.Matrix(LinearOperator((2, 2), lambda x: x)), "rmatvec"),
        (lambda: op.Mask([0.5]), "True and False"),
        (lambda: op.Convolution(KERNEL, 8), "does not fit"),
        (lambda: op.Differences(1), "2 entries"),
    ],
)
def test_bad_operators_are_named(make, named):
    with pytest.raises(ValueError, match=named):
        make()


@pytest.mark.parametrize("grid", [(6,), (6, 5), (6, 5, 2)])
@pytest.mark.parametrize("unit", [1, 2 + 1j])
def test_a_convolution_beside_differences_is_solved_directly(grid, unit, monkeypatch):
    blur, steps = op.Convolution(RANDOM.random((2,) * len(grid)), grid), op.Differences(grid)
    x = unit * RANDOM.standard_normal(SHAPE)
    b = 2 * blur.adjoint(blur(x)) + 0.3 * steps.adjoint(steps(x))
    monkeypatch.delattr(NormalEquations, "_conjugate_gradients")
    np.testing.assert_allclose(NormalEquations([blur, steps]).solve((2, 0.3), b), x)

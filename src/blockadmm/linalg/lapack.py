"""SVD and symmetric eigenvalues that survive a failure of LAPACK's default driver.

The divide-and-conquer drivers are the fastest, and now and then do not converge on a perfectly
good matrix. The QR-iteration drivers are slower and do.
"""

import numpy as np
import scipy.linalg

from blockadmm._base.arrays import Array


def svd(a: Array) -> tuple[Array, Array, Array]:
    """The thin SVD U, σ, Vᴴ."""
    try:
        u, sigma, vt = np.linalg.svd(a, full_matrices=False)
    except np.linalg.LinAlgError:
        u, sigma, vt = scipy.linalg.svd(a, full_matrices=False, lapack_driver="gesvd")
    return u, sigma, vt


def singular_values(a: Array) -> Array:
    """The singular values, largest first."""
    try:
        return np.linalg.svd(a, compute_uv=False)
    except np.linalg.LinAlgError:
        return np.asarray(scipy.linalg.svd(a, compute_uv=False, lapack_driver="gesvd"))


def eigh(a: Array) -> tuple[Array, Array]:
    """Eigenvalues of a Hermitian matrix, largest first, and the eigenvectors as columns."""
    try:
        values, vectors = np.linalg.eigh(a)
    except np.linalg.LinAlgError:
        values, vectors = scipy.linalg.eigh(a, driver="ev")
    return values[::-1], vectors[:, ::-1]


def right_svd(gram: Array) -> tuple[Array, Array]:
    """σ and Vᴴ from the Gram matrix of nearly orthogonal columns, whatever their lengths."""
    lengths = np.sqrt(np.maximum(np.diag(gram).real, np.finfo(float).tiny))
    values, vectors = eigh(gram / lengths / lengths[:, None])
    _, sigma, vt = svd(np.sqrt(np.maximum(values, 0))[:, None] * vectors.conj().T * lengths)
    return sigma, vt


def triangle(parts: list[Array]) -> Array:
    """R of the QR factorisation of the parts, stacked."""
    return np.asarray(np.linalg.qr(np.vstack(parts), mode="r"))

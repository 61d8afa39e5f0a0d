"""Linear operators for blocks and losses: each has an adjoint and bounds on its spectrum."""

from blockadmm.operators.base import Operator, Spectrum
from blockadmm.operators.basic import Identity, Mask, Scaling, Weighting
from blockadmm.operators.composition import Composition
from blockadmm.operators.matrix import Matrix
from blockadmm.operators.transforms import DCT, Convolution, Differences, Fourier

__all__ = [
    "DCT",
    "Composition",
    "Convolution",
    "Differences",
    "Fourier",
    "Identity",
    "Mask",
    "Matrix",
    "Operator",
    "Scaling",
    "Spectrum",
    "Weighting",
]

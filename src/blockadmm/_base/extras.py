"""Optional dependencies."""

from importlib.util import find_spec

_PACKAGES = {
    "dask": ("dask", "distributed", "zarr"),
    "ods": ("lxml",),
    "parquet": ("pyarrow",),
    "sklearn": ("sklearn",),
}


def require_extra(extra: str, purpose: str, *only: str) -> None:
    """Raise an ImportError that says how to install the extra, unless it is there."""
    if missing := [name for name in only or _PACKAGES[extra] if find_spec(name) is None]:
        raise ModuleNotFoundError(
            f"{purpose} needs the {extra} extra. In blockadmm's source folder, run:"
            f' pip install ".[{extra}]"',
            name=missing[0],
        )

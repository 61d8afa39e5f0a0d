import pytest

from benchmarks.data import DATA


@pytest.fixture
def data():
    """The folder of real videos and tables, which is not part of the repository."""
    if not DATA.is_dir():
        pytest.skip(f"no real data: {DATA} is absent (set BLOCKADMM_DATA)")
    return DATA


def pytest_itemcollected(item):
    if "data" in item.fixturenames:
        item.add_marker("slow")

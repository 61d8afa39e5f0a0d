import pytest

from blockadmm.io.tables import Reading, read_table


@pytest.fixture
def read(tmp_path):
    def read(content, **reading):
        path = tmp_path / "t.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, Reading(**reading))

    return read


@pytest.fixture
def written(tmp_path):
    def written(table, values, texts=None):
        table.write(path := tmp_path / f"new{table.suffix}", values, texts, styled=True)
        return path

    return written

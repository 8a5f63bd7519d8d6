import pytest

from csamodel import read_series


@pytest.fixture
def load(tmp_path):
    def load(content, **arguments):
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_series(tmp_path / "file", **arguments)

    return load

import pytest

from tests.data.reading.samples import Reader


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path)

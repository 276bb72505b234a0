from dataclasses import replace

import pytest

from tests.data.storage.deliveries import open_at


@pytest.fixture(params=["duckdb", "parquet"])
def kind(request):
    return request.param


@pytest.fixture
def home(tmp_path):
    """A name that would break unquoted SQL or an unescaped file pattern."""
    return tmp_path / "市场 [o'b] a=1"


@pytest.fixture
def store(home, kind):
    return open_at(home, kind)


@pytest.fixture
def market(folder, home, kind):
    """One whose store is `store`."""
    return replace(folder.create("chongqing-2024", "2024-11-01", f'storage = "{kind}"').market, home=home)

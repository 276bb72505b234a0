import os

import pytest
from hypothesis import HealthCheck, settings

from tests.harness import Folder

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[*HealthCheck]
)
settings.load_profile("seeded")
# Whatever the developer's locale, and in the commands that tests start.
os.environ["DAYCLEAR_LANGUAGE"] = "en"


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path / "market")

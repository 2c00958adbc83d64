import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public measurements, which are not ours to ship."""
    if not os.environ.get("ZBURST_DATA"):
        pytest.skip("ZBURST_DATA does not name a folder of public data")
    return Path(os.environ["ZBURST_DATA"])

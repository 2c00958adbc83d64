import os
import shutil

import pytest


@pytest.fixture(scope="session")
def ngspice():
    if not shutil.which("ngspice"):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("ngspice is not installed")

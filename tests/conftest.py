import os
import subprocess
from pathlib import Path

import pytest
from hypothesis import settings

from tests.equivalence import pytest_runtest_call, pytest_terminal_summary  # noqa: F401

ROOT = Path(__file__).parents[1]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public measurements, which are not ours to ship."""
    if not os.environ.get("ZBURST_DATA"):
        pytest.skip("ZBURST_DATA does not name a folder of public data")
    return Path(os.environ["ZBURST_DATA"])


@pytest.fixture
def sanitized(tmp_path):
    """Compiles C sources into a program under ASan and UBSan."""
    program = tmp_path / "program"
    command = [
        os.environ.get("CC", "cc"),
        "-O1",
        "-g",
        "-fsanitize=address,undefined",
        "-o",
        program,
    ]
    probe = subprocess.run([*command, "-xc", "-"], input=b"int main(void){}")
    if probe.returncode and not os.environ.get("CI"):
        pytest.skip("this C compiler has no sanitizer run-time libraries")

    def build(sources):
        includes = [f"-I{ROOT / folder}" for folder in ("c_core/include", "firmware/app")]
        subprocess.run([*command, "-fno-sanitize-recover=all", *includes, *sources], check=True)
        return program

    return build

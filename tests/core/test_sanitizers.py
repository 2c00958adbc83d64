import os
import subprocess
from pathlib import Path

import pytest

HERE = Path(__file__).parent
CORE = HERE.parents[1] / "c_core"
COMPILE = [os.environ.get("CC", "cc"), "-O1", "-g", "-fsanitize=address,undefined"]


def test_the_core_is_clean_under_asan_and_ubsan(tmp_path):
    program = tmp_path / "extremes"
    probe = subprocess.run([*COMPILE, "-xc", "-", "-o", program], input=b"int main(void){}")
    if probe.returncode and not os.environ.get("CI"):
        pytest.skip("this C compiler has no sanitizer run-time libraries")
    sources = [HERE / "extremes.c", *(CORE / "src").glob("*.c")]
    flags = ["-fno-sanitize-recover=all", f"-I{CORE / 'include'}", "-o", program]
    subprocess.run([*COMPILE, *flags, *sources], check=True)
    result = subprocess.run([program], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    # Five of the nine currents carry the sequence, so about half of 972 bursts reach the estimator.
    assert int(result.stdout) > 400

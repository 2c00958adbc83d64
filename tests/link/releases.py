"""Earlier releases, taken from the history."""

import io
import json
import subprocess
import sys
import tarfile

import pytest

from tests.conftest import ROOT

FIRST = "4994780"
RELEASES = (FIRST, "c080756")
CLIENT = "host/micropython/zburst_uart.py"
BUILD = """
import sys
from unittest.mock import Mock
sys.path.insert(0, "host")
sys.modules["hatchling.builders.hooks.plugin.interface"] = Mock(BuildHookInterface=object)
import build_hook
build_hook.compile_extension()
"""
CONNECT = """
import json, os, sys
sys.path.insert(0, "host")
import zburst
assert os.path.samefile(zburst.__file__, "host/zburst/__init__.py")

class Line:
    def __getattr__(self, name):
        def call(*given):
            given = [x.hex() if isinstance(x, bytes) else x for x in given]
            print(json.dumps([name, given]), flush=True)
            answer = json.loads(input())
            return bytes.fromhex(answer) if name == "read" else answer
        return call

board = zburst.connect(Line())
"""


def from_history(*command):
    try:
        return subprocess.run(["git", *command], cwd=ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("needs the project's history")


def check_out(release, folder):
    with tarfile.open(fileobj=io.BytesIO(from_history("archive", release))) as archive:
        archive.extractall(folder, filter="data")


def run_host(folder, transport, program):
    """What that checkout's host leaves in ``found``, with ``board`` on this process's transport."""
    subprocess.run([sys.executable, "-c", BUILD], cwd=folder, check=True, capture_output=True)
    command = [sys.executable, "-c", f"{CONNECT}{program}\nprint(json.dumps(['found', found]))"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=folder, **pipes) as host:
        for name, given in map(json.loads, host.stdout):
            if name == "found":
                return given
            call = getattr(transport, name)
            answer = call(bytes.fromhex(*given)) if name == "write" else call(*given)
            print(json.dumps(answer.hex() if name == "read" else answer), file=host.stdin)
            host.stdin.flush()
    raise AssertionError("The released host failed.")

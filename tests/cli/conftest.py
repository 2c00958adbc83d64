import shlex

import pytest

from zburst.cli import main


@pytest.fixture
def zburst(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ZBURST_PORT", "sim")

    def run(line, status=0):
        assert main(shlex.split(line)) == status
        return capsys.readouterr()

    return run

import json

import pytest

from myostride.cli.main import main


@pytest.fixture
def myostride(capsys, tmp_path, monkeypatch):
    """Runs a command with --json in an empty folder. Gives its data, or else its one error."""
    monkeypatch.chdir(tmp_path)

    def run(*args, status=0):
        assert main([*map(str, args), "--json"]) == status
        out, err = capsys.readouterr()
        assert out or err.count("\n") == 1
        return json.loads(out) if out else err

    return run

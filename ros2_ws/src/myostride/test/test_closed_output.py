"""A command whose output nobody reads does its work, and ends without a traceback."""

import os
import subprocess
import sys

import pytest
from recordings_support import table, walking


def run(*arguments, **streams):
    command = [sys.executable, "-m", "myostride", *map(str, arguments)]
    return subprocess.run(command, text=True, check=False, **{"stderr": subprocess.PIPE} | streams)


@pytest.fixture
def closed():
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


@pytest.fixture
def trial(tmp_path):
    (path := tmp_path / "trial.csv").write_text(table(walking(), 200))
    return path


@pytest.mark.parametrize("unbuffered", ["", "1"])
@pytest.mark.parametrize("arguments", [["inspect", "{}"], ["inspect", "--help"], ["--version"]])
def test_closed_output_is_no_error(closed, trial, arguments, unbuffered):
    environment = os.environ | {"PYTHONUNBUFFERED": unbuffered}
    done = run(*(word.format(trial) for word in arguments), stdout=closed, env=environment)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_batch_finishes_with_both_streams_closed(closed, trial, tmp_path):
    files = tmp_path / "absent.csv", trial
    done = run(
        "gait", *files, "--jobs", 1, "--csv", tmp_path / "s.csv", stdout=closed, stderr=closed
    )
    assert done.returncode == 2
    assert "trial" in (tmp_path / "s.csv").read_text()


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
@pytest.mark.parametrize("last", ["--json", "--help"])
def test_a_full_disk_is_one_line(trial, last):
    with open("/dev/full", "w") as full:  # noqa: PTH123
        done = run("inspect", trial, last, stdout=full, env=os.environ | {"PYTHONUNBUFFERED": ""})
    assert (done.returncode, done.stderr) == (2, "myostride: [Errno 28] No space left on device\n")

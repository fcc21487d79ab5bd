"""All the band's files, from power-up to a hang, under CPython and under MicroPython."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from myostride.bundled import bundled
from myostride.devices.band import LineParser, seal

BOARD = Path(__file__).parents[1] / "band_board_support.py"
COMMANDS = {"band": "C 7 20000 30000 00ff0000000080", "matrix": "C 7 20000 30000 ff80" + "00" * 14}


def story(shape, *interpreter):
    arguments = [BOARD, bundled("firmware"), shape, seal(COMMANDS[shape]).decode().strip()]
    return subprocess.check_output([*interpreter, *arguments], text=True).splitlines()


def test_it_pulses_falls_silent_and_comes_back_after_its_watchdog():
    lines = story("band", sys.executable, "-B")
    assert lines[0] == "data port True"
    edges = [line.split()[2:] for line in lines if line.startswith("pin D1")]
    assert edges[:4] == [["0", "0"], ["65535", "1"], ["0", "21"], ["65535", "51"]]
    assert edges[-1][0] == "0"
    assert int(edges[-1][1]) <= 201
    sent = [line.removeprefix("sent ") for line in lines if line.startswith("sent")]
    assert len(LineParser().feed("\n".join([*sent, ""]).encode())[0]) == len(sent) == 5
    assert lines[-3:] == [
        "watchdog reset True autoreload False",
        "restarts after watchdog True",
        "restarts after brownout False",
    ]


@pytest.mark.skipif(not shutil.which("micropython"), reason="needs micropython")
@pytest.mark.parametrize("shape", COMMANDS)
def test_micropython_does_the_same(shape):
    assert story(shape, "micropython") == story(shape, sys.executable, "-B")

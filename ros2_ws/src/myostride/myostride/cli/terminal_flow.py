"""A guided procedure in a terminal."""

import os
import queue
import sys
import threading
import time
from contextlib import suppress
from functools import cache
from math import degrees

from myostride.cli.common import tell
from myostride.errors import InputError
from myostride.protocols.flow import Flow
from myostride.protocols.screen import Answer, Outcome, Question, Screen

_TICK_S = 0.05
_BAR_WIDTH = 12


@cache
def _keystrokes() -> queue.SimpleQueue[bytes]:
    """What comes on standard input, then no bytes. Windows cannot poll it, so a thread waits."""
    chunks: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def read() -> None:
        with suppress(OSError):
            while chunk := os.read(0, 4096):
                chunks.put(chunk)
        chunks.put(b"")

    threading.Thread(target=read, name="keyboard", daemon=True).start()
    return chunks


class _Keyboard:
    """Lines from standard input, without ever waiting for one."""

    def __init__(self) -> None:
        self.ended = False
        self._typed = b""
        self._chunks = _keystrokes()

    def line(self) -> str | None:
        if b"\n" not in self._typed and not self.ended and not self._chunks.empty():
            if not (more := self._chunks.get()):
                self.ended = True
                self._chunks.put(b"")  # for the next procedure to find
            self._typed += more or (b"\n" if self._typed else b"")
        line, newline, rest = self._typed.partition(b"\n")
        if not newline:
            return None
        self._typed = rest
        return line.decode(errors="replace").strip()


def run_in_terminal(flow: Flow) -> Outcome:
    """Show `flow` on standard error and answer it from standard input, until it ends."""
    keyboard, shown, live = _Keyboard(), Screen(heading=""), sys.stderr.isatty()
    try:
        while flow.outcome is None:
            sounds, screen = flow.tick(time.time_ns()), flow.screen
            if live:
                sys.stderr.write("\a" * bool(sounds))
            if flow.outcome is None and _words(screen) != _words(shown):
                tell((_blank() if live else "") + _words(screen))
                shown = screen
            if live and (screen.question is None or screen.knee_rad is not None):
                sys.stderr.write(_blank() + _status(screen)[: _columns()])
                sys.stderr.flush()
            if screen.question:
                _answer(flow, screen, screen.question, keyboard)
            elif os.isatty(0):
                keyboard.line()  # a key pressed too early must not answer the next question
            time.sleep(_TICK_S)
    finally:
        flow.cancel()
        sys.stderr.write(_blank() if live else "")
    return flow.outcome


def _answer(flow: Flow, screen: Screen, question: Question, keyboard: _Keyboard) -> None:
    if (line := keyboard.line()) is not None:
        try:
            flow.answer(question.id, _meant(line, question))
        except InputError as error:
            tell(str(error))
    elif keyboard.ended and screen.remaining_s is None:
        raise InputError("standard input ended before the procedure's last question")


def _meant(line: str, question: Question) -> Answer:
    """The one choice that `line` begins, without regard to case or a plus sign."""
    typed = line.lower().removeprefix("+")
    fits = [c for c in question.choices if c.lower().removeprefix("+").startswith(typed)]
    return fits[0] if len(fits) == 1 else line


def _words(screen: Screen) -> str:
    lines = [f"{screen.place}: {screen.heading}" if screen.place else screen.heading]
    lines += [f"  {screen.text}"] * bool(screen.text)
    if (question := screen.question) and (s := question.scale):
        lines.append(f"  Type {s.low:g} ({s.low_label}) to {s.high:g} ({s.high_label}).")
    elif question and len(question.choices) == 1:
        lines.append("  Press Enter to go on.")
    elif question:
        lines.append(f"  Type one of: {', '.join(question.choices)}")
    return "\n".join(lines)


def _status(screen: Screen) -> str:
    parts = [] if screen.remaining_s is None else [f"{screen.remaining_s:3.0f} s"]
    if screen.knee_rad is not None:
        parts.append(f"knee {degrees(screen.knee_rad):2.0f} deg")
    for bar in screen.bars:
        cells = list(("#" * round(_BAR_WIDTH * bar.value)).ljust(_BAR_WIDTH))
        if bar.mark is not None:
            cells.insert(round(_BAR_WIDTH * bar.mark), "|")
        parts.append(f"{bar.label[:9]} [{''.join(cells)}]{'*' * (bar.value > (bar.mark or 2))}")
    return "  " + "  ".join(parts)


def _blank() -> str:
    """Clears the line without an escape code, which an older Windows console would print."""
    return f"\r{' ' * _columns()}\r"


def _columns() -> int:
    """All but the last, which would wrap."""
    return (os.get_terminal_size(2).columns or 80) - 1

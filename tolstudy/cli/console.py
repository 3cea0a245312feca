"""Standard output and standard error. A closed pipe never stops a study or its files."""

from __future__ import annotations

import io
import os
import shutil
import sys
from contextlib import suppress
from typing import TextIO

from tolstudy.reports.terminal import Terminal, printable

_failures: list[Exception] = []


def prepare_streams() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def reset() -> None:
    _failures.clear()


def note_failure(failure: Exception) -> None:
    """The command goes on, and then exits 5."""
    _failures.append(failure)


def output_failed() -> bool:
    return bool(_failures)


def is_interactive(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty() and os.environ.get("TERM") != "dumb"


def terminal(stream: TextIO | None = None) -> Terminal:
    if not is_interactive(stream or sys.stdout):
        return Terminal()
    columns = min(100, max(40, shutil.get_terminal_size().columns - 1))
    return Terminal(colour=not os.environ.get("NO_COLOR"), columns=columns)


def _write(stream: TextIO | None, text: str) -> OSError | None:
    if stream is None:
        return None
    try:
        stream.write(text)
        stream.flush()
    except OSError as failure:
        with suppress(OSError):  # or the interpreter's last flush would fail again
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        return failure
    return None


def out(text: str) -> None:
    if failure := _write(sys.stdout, text):
        note_failure(failure)
        error(f"cannot write to standard output: {failure.strerror}. Files are written as usual.")


def note(text: str, *, label: str = "", style: str = "bold") -> None:
    """A message on standard error."""
    prefix = f"{terminal(sys.stderr).styled(label + ':', style)} " if label else ""
    _write(sys.stderr, prefix + "\n".join(map(printable, text.expandtabs().split("\n"))) + "\n")


def warning(text: str) -> None:
    note(text, label="warning", style="yellow")


def error(text: str) -> None:
    note(text, label="error", style="red")

"""Tolerances as they stand on a drawing: `50.4 ± 0.15`, `50.4 +/- 0.15`, `50.4 +0.2/-0.1`."""

from __future__ import annotations

import re

from tolstudy.case.document import Entry
from tolstudy.case.expressions.tokens import NAME, NUMBER, plain

MAX_LENGTH = 500
PLUS_MINUS = r"±|\+ ?/ ?-|\+-"
_AMOUNT = rf"(?:{NUMBER}|{NAME})"
_DEVIATION = rf"(?:[+-] ?{_AMOUNT}|0(?:\.0*)?)"
_SYMMETRIC = re.compile(rf"(.+?) ?(?:{PLUS_MINUS}) ?(.+)")
_DEVIATIONS = (
    re.compile(rf"(.+?)(?<![0-9.][eE])(?: |(?=[+-]))\(?({_DEVIATION}) ?/ ?({_DEVIATION})\)?"),
    re.compile(rf"([+-]?{NUMBER}) ([+-]{NUMBER}|0) ([+-]{NUMBER}|0)"),
)
_TWO_NUMBERS = re.compile(rf"[+-]?{NUMBER} ?[+-] ?{NUMBER}(?: ?[/+-] ?{NUMBER})?")
_RATIO = re.compile(rf"({NUMBER}) ?/ ?({NUMBER})")


def _tidy(text: str) -> str:
    return " ".join(plain(text).split()).lstrip("Ø⌀ø∅ ")


def expand(entry: Entry) -> dict[str, Entry] | None:
    """The keys that a tolerance's text stands for, or None if the text is not a tolerance."""
    if not isinstance(entry.value, str) or len(entry.value) > MAX_LENGTH:
        return None
    text = _tidy(entry.value)

    def part(value: str | list[Entry]) -> Entry:
        return Entry(value, entry.where)

    if match := _SYMMETRIC.fullmatch(text):
        nominal, half = match.groups()
        if half.endswith("%"):
            half = f"abs({nominal}) * ({half[:-1]}) / 100"
        return {"nominal": part(nominal), "plus_minus": part(half)}
    for pattern in _DEVIATIONS:
        if match := pattern.fullmatch(text):
            nominal, upper, lower = match.groups()
            return {"nominal": part(nominal), "deviations": part([part(lower), part(upper)])}
    return None


def is_mistyped(text: str) -> bool:
    """Whether a text that computes to a constant was more likely meant as a tolerance.

    `10 +0.2`, `9.9 - 10.1` and `9.9/10.1` would otherwise lose their scatter in silence.
    """
    text = _tidy(text[:MAX_LENGTH])
    if ratio := _RATIO.fullmatch(text):
        first, second = map(float, ratio.groups())
        return 0.8 * second < first < 1.25 * second
    return bool(_TWO_NUMBERS.fullmatch(text))

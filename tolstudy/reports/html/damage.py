"""A saved report's `details` have no fixed shape: a part that cannot be drawn is left out."""

from __future__ import annotations

from collections.abc import Callable

from tolstudy.reports.html.markup import Content, Html, joined, tag

_ODD_DETAILS = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError)


def unless_damaged(build: Callable[[], Content]) -> Html:
    try:
        return joined(build())
    except _ODD_DETAILS:
        return tag("p", "Left out here: details that this version cannot draw.", css="left-out")

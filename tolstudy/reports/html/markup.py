"""Builds HTML so that text is escaped unless it is marked as markup."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape
from typing import TypeAlias

from tolstudy.reports.terminal import printable

_INLINE = frozenset({"a", "b", "code", "dd", "dt", "i", "span", "td", "th"})


class Html(str):
    """Markup that the page wrote itself. A user's text is never one."""

    __slots__ = ()


Content: TypeAlias = "str | Iterable[Content] | None"


def joined(*content: Content) -> Html:
    return Html("".join(map(_markup, content)))


def tag(name: str, *content: Content, css: str = "", **attributes: str) -> Html:
    """`css` is the class."""
    pairs = ({"class": css} | attributes).items()
    opening = "".join(f' {key}="{escape(value)}"' for key, value in pairs if value)
    return Html(f"<{name}{opening}>{joined(*content)}</{name}>" + "\n" * (name not in _INLINE))


def _markup(content: Content) -> str:
    if isinstance(content, Html):
        return content
    if isinstance(content, str):
        return escape(printable(content))
    return "" if content is None else joined(*content)

"""Reads constraints and requirements."""

from __future__ import annotations

from tolstudy.case.case import Statement
from tolstudy.case.document import Entry
from tolstudy.case.expressions import Expr, walk
from tolstudy.case.reader import Reader
from tolstudy.errors import quote

RESERVED_MODES = ("assembly", "life")


def read_statements(entry: Entry | None, reader: Reader, *, kind: str) -> tuple[Statement, ...]:
    """`kind` is `constraint` or `requirement`."""
    statements: dict[str, Statement] = {}
    for name, item in _named(entry, reader):
        condition = reader.expression(item, condition=True)
        if condition is None:
            continue
        text = " ".join(str(item.value).split())
        if kind == "requirement" and name in RESERVED_MODES:
            reader.fault(item.where, f"{quote(str(name))} is a reserved mode. Choose another name.")
        elif _has_stray_equality(condition, allowed_on_top=kind == "constraint"):
            reader.fault(
                item.where,
                f"{quote(text)} uses ==, which scattering values never meet. Only a constraint "
                "may be an equality. Give a range, such as abs(a - b) <= 0.01.",
            )
        elif name in statements:
            line = statements[name].where.line
            reader.fault(item.where, f"this name is used on line {line} too. Rename one.")
        else:  # an unnamed line that is written twice counts once
            statements.setdefault(
                name or text, Statement(name or text, text, condition, item.where)
            )
    return tuple(statements.values())


def _named(entry: Entry | None, reader: Reader) -> list[tuple[str | None, Entry]]:
    if entry is None:
        return []
    named: list[tuple[str | None, Entry]] = []
    for item in [entry] if isinstance(entry.value, dict) else reader.items(entry):
        named.extend(item.value.items() if isinstance(item.value, dict) else [(None, item)])
    return named


def _has_stray_equality(condition: Expr, *, allowed_on_top: bool) -> bool:
    parts = list(condition.args) if condition.kind == "and" else [condition]
    if allowed_on_top:
        parts = [each for part in parts for each in (part.args if part.kind == "==" else [part])]
    return any(node.kind == "==" for node in walk(parts))

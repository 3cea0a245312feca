"""The expression language: parsed into a graph, and evaluated on whole batches."""

from tolstudy.case.expressions.linear import split_linear
from tolstudy.case.expressions.parser import ExpressionError, parse
from tolstudy.case.expressions.program import Program, Values
from tolstudy.case.expressions.tree import (
    Expr,
    call,
    compare,
    constant,
    difference,
    names_in,
    symbol,
    walk,
    weighted_sum,
)

__all__ = [
    "Expr",
    "ExpressionError",
    "Program",
    "Values",
    "call",
    "compare",
    "constant",
    "difference",
    "names_in",
    "parse",
    "split_linear",
    "symbol",
    "walk",
    "weighted_sum",
]

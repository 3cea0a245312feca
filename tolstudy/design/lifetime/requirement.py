"""The computed life as a requirement, so that any model and method can take it."""

from __future__ import annotations

from dataclasses import replace

from tolstudy.case.case import Case, Statement
from tolstudy.case.expressions import Expr, compare, constant
from tolstudy.errors import InputError, listing

MODE = "life"


def output_of(case: Case) -> Expr:
    life = case.life
    assert life is not None and life.output is not None
    if gaps := sorted(life.output.names & set(case.gaps)):
        raise InputError.at(
            life.output_where or life.where,
            f"the life depends on the gap {listing(gaps)}, which has no distribution. Compute it "
            "from variables, with the gap at its worst.",
        )
    return life.output


def with_life_requirement(case: Case, threshold: float) -> Case:
    """The case with one more requirement: that the computed life reaches `threshold`."""
    statement = _statement(case, output_of(case), threshold)
    return replace(case, requirements=(*case.requirements, statement))


def without_computed_life(case: Case) -> Case:
    assert case.life is not None
    return replace(case, life=replace(case.life, output=None))


def life_alone(case: Case, expression: Expr) -> Case:
    """A case whose only margin is `expression`."""
    statements = (_statement(case, expression, 0.0),)
    return replace(case, requirements=statements, gaps=(), constraints=(), count="all")


def _statement(case: Case, expression: Expr, threshold: float) -> Statement:
    life = case.life
    assert life is not None
    condition = compare(expression, ">=", constant(threshold))
    return Statement(MODE, f"{life.output_text} >= {threshold:.6g}", condition, life.where)

"""Mechanisms with gaps: a product assembles if some gap values satisfy all the constraints."""

from __future__ import annotations

from tolstudy.case.case import Case
from tolstudy.models.base import Model
from tolstudy.models.gaps.listed import list_situations
from tolstudy.models.gaps.mechanism import read_mechanism

__all__ = ["build_gap_model"]


def build_gap_model(case: Case) -> Model:
    """All the situations where they are few, or else a linear program for each product."""
    mechanism = read_mechanism(case)
    listed = list_situations(mechanism)
    if listed is not None:
        return listed
    from tolstudy.models.gaps.solved import SolvedModel
    from tolstudy.models.gaps.ties import without_ties

    return SolvedModel(without_ties(mechanism))

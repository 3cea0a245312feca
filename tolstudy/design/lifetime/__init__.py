"""A defect is a life shorter than the mission: from tests, from a model, or from both.

After Sohoin et al. (2021), whose bootstrap is replaced by bounds from the specimens themselves.
"""

from __future__ import annotations

from tolstudy.case.case import Case
from tolstudy.design.lifetime.from_model import FromModel
from tolstudy.design.lifetime.from_reference import FromReference
from tolstudy.design.lifetime.from_tests import FromTests
from tolstudy.design.lifetime.plan import LifePlan, NotCounted
from tolstudy.design.lifetime.preview import LifePreview, preview_life
from tolstudy.methods.base import Settings
from tolstudy.models.base import RunOptions

__all__ = ["LifePlan", "LifePreview", "plan_life", "preview_life"]


def plan_life(case: Case, options: RunOptions, settings: Settings) -> LifePlan:
    """Fits any tests, and computes the tested design's life, which may start its solver."""
    assert case.life is not None
    if case.count == "assembly":
        return NotCounted(case, options)
    if case.life.reference:
        return FromReference(case, options, settings)
    return FromTests(case, options, settings) if case.life.tests else FromModel(case, options)

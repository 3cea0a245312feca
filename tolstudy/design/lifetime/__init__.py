"""A defect is a life shorter than the mission: from tests, from a model, or from both.

After Sohoin et al. (2021), whose bootstrap is replaced by bounds from the specimens themselves.
"""

from tolstudy.design.lifetime.plan import LifePlan, plan_life
from tolstudy.design.lifetime.preview import LifePreview, preview_life

__all__ = ["LifePlan", "LifePreview", "plan_life", "preview_life"]

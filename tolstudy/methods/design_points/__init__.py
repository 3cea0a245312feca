"""Design points: the most likely defects, and the approximations that are built on them."""

from tolstudy.methods.design_points.system import system_form

__all__ = ["system_form"]

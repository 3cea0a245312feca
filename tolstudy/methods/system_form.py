"""System FORM (Beaucaire et al. 2012; Dumas et al. 2015): several limits or gap situations."""

from __future__ import annotations

from tolstudy.methods import registry
from tolstudy.methods.base import Method, Settings
from tolstudy.methods.linear import TooManyCells, integrate
from tolstudy.problem import Estimate, Problem


def solve(problem: Problem, settings: Settings) -> Estimate:
    if problem.linear is not None:
        try:
            return integrate(problem.linear, settings)
        except TooManyCells:
            reason = "The limits cut the defects into too many pieces to integrate."
            return registry.explained(registry.solve("importance", problem, settings), reason)
    if problem.gaps is not None:
        from tolstudy.methods import situations

        return situations.system_form(problem, settings)
    from tolstudy.methods import design_points

    return design_points.system_form(problem, settings)


METHOD = Method(
    summary="Several modes or gap situations; exact when linear and Gaussian.", solve=solve
)

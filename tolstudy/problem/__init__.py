"""The narrow waist between models and methods: a `Problem` goes in, an `Estimate` comes out."""

from tolstudy.problem.arrays import Array, Flags
from tolstudy.problem.base import Classes, Evaluation, FunctionProblem, Problem
from tolstudy.problem.estimate import DefectMoments, Estimate, Faces, Probability, WeightedPoints
from tolstudy.problem.linear import LinearSystem
from tolstudy.problem.logic import AllOf, AnyOf, Logic, Mode, Not

__all__ = [
    "AllOf",
    "AnyOf",
    "Array",
    "Classes",
    "DefectMoments",
    "Estimate",
    "Evaluation",
    "Faces",
    "Flags",
    "FunctionProblem",
    "LinearSystem",
    "Logic",
    "Mode",
    "Not",
    "Probability",
    "Problem",
    "WeightedPoints",
]

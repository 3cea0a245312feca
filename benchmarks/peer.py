"""OpenTURNS on a reliability problem's case file, for comparison."""

import re
import time

import yaml

LEVEL_SIZE = 10_000  # its default
_BLOCK = 1000  # its default of 1 is several times slower


def _marginal(ot, variable):
    kind = variable.get("distribution", "normal")
    mean = float(variable["mean"])
    if kind == "exponential":
        return ot.Exponential(1 / mean)
    if kind == "lognormal":
        return ot.LogNormalMuSigma(mean, float(variable["std"])).getDistribution()
    return {"normal": ot.Normal}[kind](mean, float(variable["std"]))


def defect_event(text, *, threads=1, variables=None, margin=None):
    """A case's defects, with a compiled formula. `variables` and `margin` replace the case's."""
    import openturns as ot

    ot.TBB.SetThreadsNumber(threads)
    ot.Log.Show(ot.Log.NONE)
    case = yaml.safe_load(text)
    variables = variables or case["variables"]
    if margin is None:
        (requirement,) = case["requirements"].values()
        margin = re.sub(r"\s*>\s*0\s*$", "", requirement)
    formula = margin.replace("**", "^").replace("where(", "if(")
    function = ot.SymbolicFunction(list(variables), [formula])
    inputs = ot.JointDistribution([_marginal(ot, each) for each in variables.values()])
    margins = ot.CompositeRandomVector(function, ot.RandomVector(inputs))
    return ot.ThresholdEvent(margins, ot.Less(), 0.0)


def subset_simulation(text, seed):
    """The estimate, its 95% bounds and the CPU seconds, on one thread."""
    import openturns as ot

    defect = defect_event(text)
    ot.RandomGenerator.SetSeed(seed)
    started = time.process_time()
    algorithm = ot.SubsetSampling(defect)
    algorithm.setBlockSize(_BLOCK)
    algorithm.setMaximumOuterSampling(LEVEL_SIZE // _BLOCK)
    algorithm.run()
    seconds = time.process_time() - started
    result = algorithm.getResult()
    value, half_width = result.getProbabilityEstimate(), result.getConfidenceLength(0.95) / 2
    return value, value - half_width, value + half_width, seconds

"""Features in pairs, and each method with each kind of model.

Every case is one stack in other clothes: it fails when a + b > 3, with a and b standard normal.
"""

import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import special

import tolstudy
from tests.references import agrees
from tolstudy.methods import registry

PPM = 1e6 * special.ndtr(-3 / math.sqrt(2))
SOURCES = {
    "declared": "variables: {a: 0 ± 3, b: 0 ± 3}",
    "shifted": (
        "process: worst_shift\n"  # each has a std of 1, and shifts by 1.5
        "variables: {a: &t {nominal: -1.5, plus_minus: 6, cpk: 1.5, cp_max: 2}, b: *t}"
    ),
    "measured": "variables: {a: 0 ± 3}\nmeasurements: {file: parts.csv, uncertainty: ignore}",
}
SPAN = "span: {position: x, range: [0, 5], step: 1, passes: {up: {load: x / 5}}, solver_points: 4}"
MODELS = {
    "linear": "requirements: [total <= 3]",
    "nonlinear": "requirements: [exp(total / 4) <= exp(0.75)]",
    "assembly": "gaps: [g]\nconstraints: [total <= g <= 3]",
    "play": "gaps: [g]\nconstraints: [total - 1 <= g <= total]\nrequirements: [g <= 3]",
    "circle": "gaps: [g, h]\nconstraints: ['hypot(g - total, h) <= 1', g <= 2]",
    "span": f"{SPAN}\nrequirements: [total + load <= 4]",
    "life": "life: {mission: 1000, output: cycles}",
}
SOLVER = """external:
  templates: [sum.awk]
  command: awk -f sum.awk
  outputs: {total: {file: stdout, regex: '= (\\S+)'}}"""
needs_awk = pytest.mark.skipif(not shutil.which("awk"), reason="awk is not installed")


@pytest.fixture
def case_of(write_case):
    def write(source, model, *, solver=False):
        sample = special.ndtri((np.arange(200) + 0.5) / 200)
        write_case("b\n" + "\n".join(map(str, sample / sample.std(ddof=1))), "parts.csv")
        write_case('BEGIN { printf "= %.12g", {{ a }} + ({{ b }}) }', "sum.awk")
        define = ["cycles: 1000 * exp((3 - total) / 4)"] * (model == "life")
        define += ["total: a + b"] * (not solver)
        parts = [
            SOURCES[source],
            MODELS[model],
            f"define: {{{', '.join(define)}}}",
            SOLVER * solver,
        ]
        return write_case("\n".join(parts))

    return write


def check(report):
    if not report.converged:
        assert report.ppm_lower <= PPM <= report.ppm_upper
    elif report.ppm_upper is None:  # a design point's plane is the truth here
        assert report.ppm == pytest.approx(PPM, rel=0.01)
    else:
        assert agrees(report, PPM, 1e-4 * PPM)
    assert report.contributions or report.ppm == 0


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("method", registry.names())
def test_each_method_with_each_model(run_case, case_of, method, model):
    report = run_case(case_of("declared", model), {"method": method, "method.precision": 0.1})
    check(report)
    is_polynomial = method in ("response-surface", "decomposition")
    assert report.converged or (is_polynomial and model in ("nonlinear", "circle"))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("source", ["shifted", "measured"])
def test_each_source_with_each_model(run_case, case_of, source, model):
    report = run_case(case_of(source, model))
    check(report)
    assert report.converged


@needs_awk
@pytest.mark.parametrize(
    ("source", "model"),
    [*(("declared", model) for model in MODELS), ("shifted", "linear"), ("measured", "linear")],
)
def test_a_solver_with_each_source_and_model(run_case, case_of, source, model):
    report = run_case(case_of(source, model, solver=True), {"method.precision": 0.1})
    check(report)
    assert report.converged and report.solver_runs > 0


@needs_awk
@pytest.mark.parametrize("method", registry.names())
def test_each_method_with_a_solver(run_case, case_of, method):
    overrides = {"method": method, "method.max_evaluations": 150}
    report = run_case(case_of("declared", "linear", solver=True), overrides)
    assert report.evaluations <= 150
    check(report)


@pytest.mark.parametrize(
    ("source", "model"), [*(("declared", model) for model in MODELS), ("measured", "linear")]
)
def test_allocate_with_each_model(cli, case_of, source, model):
    flags = ["--target-ppm=5000", "--digits=3", "-o", "out/new.yaml", "-j1"]
    assert cli("allocate", case_of(source, model), *flags).code == 0
    variables = tolstudy.load_case(Path("out/new.yaml")).variables.values()
    variance = sum((each.tolerance.width / 6) ** 2 for each in variables) + (source == "measured")
    assert 4000 < 1e6 * special.ndtr(-3 / math.sqrt(variance)) <= 5000


def test_span_with_gaps_is_refused_with_the_reason(cli, write_case):
    case = write_case(
        f"{SOURCES['declared']}\n{SPAN}\ngaps: [g]\nconstraints: [a <= g <= b + load]"
    )
    finished = cli("run", case)
    assert finished.code == 2 and "span" in finished.err and "gaps" in finished.err

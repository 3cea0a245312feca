"""`--set`, and `overrides` in Python."""

import numpy as np
import pytest

CASE = """\
parameters: {s: 1, twice: 2 * s}
variables:
  a: 10 ± 0.3
  b: 5 +0.2/-0.1
  c: {nominal: 1, plus_minus: 0.1, cp: 2}
  k: 3
correlations: [[a, b, 0.4]]
requirements: {fit: a - b - c - k >= s, 2.5 mm: a >= 2.5}
method: monte-carlo
facets: 8
target_ppm: 100
"""


@pytest.mark.parametrize("key", ["s", "parameters.s"])
@pytest.mark.parametrize("value", ["-0.05", -0.05, np.float64(-0.05), "-1/20"])
def test_a_parameter_carries_to_those_that_use_it(load, key, value):
    assert load(CASE, {key: value}).parameters == {"s": -0.05, "twice": -0.1}


@pytest.mark.parametrize(
    ("key", "value", "limits"),
    [
        ("variables.a.plus_minus", "0.1", (9.9, 10.1)),
        ("variables.a.nominal", 20, (19.7, 20.3)),
        ("variables.a.deviations", "[0, 1]", (10, 11)),
        ("variables.a.limits", (1, 2), (1, 2)),
        ("variables.a.limits", np.array([1, 2]), (1, 2)),
        ("variables.a", "7 +1/-2", (5, 8)),
        ("variables.a", "{limits: [s, twice]}", (1, 2)),
        ("variables.a", {"nominal": 1, "plus_minus": "s"}, (0, 2)),
        ("variables.b.plus_minus", 1, (4, 6)),
        ("variables.b.deviations.0", -1, (4, 5.2)),
        ("variables.k.plus_minus", 1, (2, 4)),
        ("variables.k.limits", [1, 2], (1, 2)),
    ],
)
def test_a_path_reaches_into_a_shorthand(load, key, value, limits):
    variable = load(CASE, {key: value}).variables[key.split(".")[1]]
    assert variable.tolerance.limits == pytest.approx(limits)


@pytest.mark.parametrize(
    ("written", "key", "value", "limits"),
    [
        ("200 ± 5%", "nominal", 300, (285, 315)),
        ("10 -0.1/+0.2", "deviations.1", 0.5, (9.9, 10.5)),
        ("10 -0/+0.2", "deviations.0", -0.5, (9.5, 10.2)),
        ("{limits: [9.9, 10.3]}", "nominal", 11, (10.8, 11.2)),
        ("{limits: [s, twice]}", "nominal", 11, (10.5, 11.5)),
        ("{limits: [9.9, 10.3]}", "plus_minus", 0.5, (9.6, 10.6)),
        ("{nominal: 10, limits: [9.9, 10.3]}", "nominal", 11, (10.9, 11.3)),
        ("{nominal: 10, limits: [9.9, 10.3]}", "deviations", "[0, 1]", (10, 11)),
    ],
)
def test_a_path_means_the_same_in_any_notation(load, written, key, value, limits):
    case = load(CASE.replace("10 ± 0.3", written), {f"variables.a.{key}": value})
    assert case.variables["a"].tolerance.limits == pytest.approx(limits)


def test_other_paths(load):
    overrides = {
        "process": "worst_shift",
        "method.precision": "0.01",
        "variables.k.std": 0.5,
        "variables.a.fixed": True,
        "correlations.0.2": -0.5,
        "requirements.2.5 mm": "a >= 3",
        "title": "a: b # c",
    }
    case = load(CASE, overrides)
    assert (case.process, case.title) == ("worst_shift", "a: b # c")
    assert (case.method.name, case.method.precision) == ("monte-carlo", 0.01)
    assert case.variables["k"].parameters == {"mean": 3, "std": 0.5}
    assert case.variables["a"].tolerance.fixed
    assert case.correlations[0].pearson == -0.5
    assert case.requirements[1].text == "a >= 3"
    assert case.overrides == overrides | {"method.precision": 0.01}


@pytest.mark.parametrize("null", ["null", None])
def test_null_restores_the_default(load, null):
    keys = ["s", "facets", "target_ppm", "method", "variables.c.cp", "correlations"]
    case = load(CASE, dict.fromkeys([*keys, "requirements.fit"], null))
    assert (case.parameters["s"], case.facets, case.target_ppm) == (1, None, None)
    assert (case.method.name, case.variables["c"].tolerance.cp) == ("auto", 1)
    assert not case.correlations
    assert [each.name for each in case.requirements] == ["2.5 mm"]


@pytest.mark.parametrize("key", ["method", "method.name"])
def test_naming_another_method_keeps_the_shared_settings(load, key):
    text = CASE.replace("monte-carlo", "{name: decomposition, points: 5, seed: 7}")
    method = load(text, {"method.precision": 0.01, key: "form"}).method
    assert (method.name, method.precision, method.seed) == ("form", 0.01, 7)
    assert load(text, {key: "decomposition"}).method.options["points"] == 5


def test_a_parameter_wins_over_a_key_of_the_same_name(load):
    case = load(CASE.replace("s: 1,", "s: 1, count: 2, method: 3,"), {"count": 5, "method": 6})
    assert (case.parameters["count"], case.parameters["method"], case.count) == (5, 6, "all")


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("twise", 1, "Did you mean 'twice'?"),
        ("a.plus_minus", 1, "Did you mean 'variables.a.plus_minus'?"),
        ("precision", 0.1, "Did you mean 'method.precision'?"),
        ("parameters.new", 1, "parameters has no 'new'"),
        ("variables.z.cp", 1, "variables has no 'z'"),
        ("variables.a.plusminus", 1, "Did you mean 'plus_minus'?"),
        ("variables.a.nothing", None, "'nothing' is not a key here"),
        ("method.precission", 1, "Did you mean 'precision'?"),
        ("correlations.1.2", 0, "has no item '1'"),
        ("span.step", 1, "'span' is not in this case"),
        ("s.x", 1, "is '1', so it has no 'x'"),
        ("s", "abc", "'abc' is not a parameter"),
        ("s", "1,5", "decimal comma"),
        ("s", float("nan"), "'nan' is not a parameter"),
        ("variables.a", "{mean: 1", "Close its brackets"),
        ("process", "best", "'best' is not known"),
        ("method", "fomr", "Did you mean 'form'?"),
    ],
)
def test_a_faulty_override_is_blamed_on_itself(refusal, key, value, words):
    message = refusal(CASE, {key: value})
    assert message.startswith(f"case.yaml: --set {key}: ")
    assert words in message

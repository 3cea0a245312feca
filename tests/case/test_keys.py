"""The case's keys, and the messages for getting them wrong."""

import pytest

TWO = "variables: {a: 0 ± 3, b: 0 ± 3}\n"
VALID = TWO + "requirements: [a <= b]\n"


def test_every_fault_is_listed_at_once_with_place_value_and_way_out(refusal):
    message = refusal(
        """\
        titel: Shaft
        variables:
          housing: 50 ± 0.1
          bearing: {nominal: 24, plus_minus: -1}
          housing: 51 ± 0.1
        process: worst
        define:
          play: housing - baering
        requirements:
          end_play: play >= sqr(2)
        method: {name: monte-carlo, precission: 0.1}
        target_ppm: 1e7
        """
    )
    assert message.splitlines() == [
        "case.yaml, line 1: titel: 'titel' is not a key here. Did you mean 'title'?",
        "case.yaml, line 4: variables.bearing.plus_minus: found '-1'. "
        "Give a number that is at least 0.",
        "case.yaml, line 5: variables.housing: this key is written twice, on lines 3 and 5. "
        "Remove or rename one.",
        "case.yaml, line 6: process: 'worst' is not known. Did you mean 'worst_shift'?",
        "case.yaml, line 8: define.play: 'baering' is not declared. Did you mean 'bearing'?",
        "case.yaml, line 10: requirements.end_play: in 'play >= sqr(2)', 'sqr' is not a function; "
        "a product needs its *. Did you mean 'sqrt'?",
        "case.yaml, line 11: method.precission: 'precission' is not a key here. "
        "Did you mean 'precision'?",
        "case.yaml, line 12: target_ppm: found '1e7'. "
        "Give a number that is at least 0 and at most 1,000,000.",
    ]


@pytest.mark.parametrize(
    "text",
    [
        "varaibles: {a: 0 ± 3}\nrequirements: [a <= 1]",
        "parameters: {p: 1/0, q: p}\nvariables: {a: 0 ± q}\nrequirements: [a <= p]\nfacets: q",
        TWO + "define: {ok: a <= }\nrequirements: [ok]",
        TWO + "requirements: [np.sqrt(a) <= 1]",
    ],
)
def test_one_mistake_gives_one_message(refusal, text):
    assert len(refusal(text).splitlines()) == 1


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (TWO, "nothing says what a defect is"),
        (VALID + "seed: 3", "line 3: seed: 'seed' is not a key here. Put it under `method`"),
        (VALID + "method: montecarlo", "Did you mean 'monte-carlo'?"),
        (VALID + "method: {confidence: 95}", "at least 0.5 and below 1"),
        (VALID + "method: {seed: 1.5}", "a whole number"),
        (VALID + "method: {name: form, order: 1}", "'order' is not a key here"),
        (VALID + "count: assembly", "there are no constraints"),
        (TWO + "constraints: [a <= b]\ncount: requirements", "there are none"),
        (VALID + "facets: 2", "at least 3"),
        (VALID + "title: [a]", "found a list. Give a text"),
        (VALID + "title: a: b", "put this in quotes"),
        (VALID + "title: *a", "put this in quotes"),
        (VALID + "parameters: {a: 1}", "'a' is already a parameter, on line 3"),
        (VALID + "parameters: {p: a}", "'a' is not a parameter"),
        (VALID + "parameters: {pi: 3}", "cannot be the name of a parameter"),
        (VALID + "parameters: [1, 2]", "Give a mapping"),
        (VALID + "define: {end play: a}", "Use letters, digits and _"),
        (VALID + "define: {p: q + a, q: 2 * p}", "cycle: p → q → p"),
        (VALID + "gaps: [g, g]", "already a gap"),
        (VALID + "correlations: [[a, c, 0.4]]", "'c' is not a variable"),
        (VALID + "correlations: [[a, a, 0.4]]", "paired with itself"),
        (VALID + "correlations: [[a, b, 1.2]]", "at least -1 and at most 1"),
        (VALID + "correlations:\n- [a, b, 0.4]\n- [b, a, 0.4]", "line 5: correlations: b and a"),
        (VALID + "correlations: [[a, b]]", "found 2 items, 'a, b'. Give 3"),
        (TWO + "requirements: {assembly: a <= b}", "reserved mode"),
        (TWO + "requirements: {life: a <= b}", "reserved mode"),
        (TWO + "requirements:\n- r: a <= 1\n- r: b <= 1", "used on line 3 too"),
        (TWO + "requirements: [a == b]", "Only a constraint may be an equality"),
        (TWO + "constraints: [a == b or a <= 1]", "uses =="),
        (TWO + "requirements: [a + b]", "Give a condition"),
        (TWO + "requirements:\n  r: |a| <= 3", "Write abs(x)"),
        (TWO + "requirements: [π * a <= 3]", "Write pi"),
    ],
)
def test_a_faulty_key_is_refused_with_the_way_out(refusal, text, words):
    assert words in refusal(text)


def test_any_numeric_field_may_use_parameters_in_any_order(load):
    case = load(
        """
        target_ppm: 10 * n
        facets: 2 * n
        method: {precision: r / 10, seed: n, max_evaluations: 10**n, confidence: 1 - r / 5}
        variables:
          a: {mean: n, std: r, truncate: [-n, inf]}
          b: {limits: [0, n], cp: 4 * r}
        correlations: [[a, b, r]]
        requirements: [a <= b]
        parameters: {r: 2 / n, n: 4}
        """
    )
    method = case.method
    assert (case.target_ppm, case.facets, case.correlations[0].pearson) == (40, 8, 0.5)
    assert (method.precision, method.seed, method.max_evaluations) == (0.05, 4, 10_000)
    assert case.variables["a"].truncate == (-4, float("inf"))
    assert case.variables["b"].tolerance.cp == 2


def test_defined_values_come_in_any_order_and_may_be_conditions(run_case):
    text = "define: {ok: d <= 3, d: c / sqrt(2), c: a - b}\nrequirements: {r: ok}"
    assert run_case(TWO + text).beta == pytest.approx(3)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("{first: a <= 1, second: b <= 1}", ["first", "second"]),
        ("[a <= 1, b  <=  1, a <= 1]", ["a <= 1", "b <= 1"]),
        ("[{first: a <= 1}, b <= 1]", ["first", "b <= 1"]),
        ("a <= 1", ["a <= 1"]),
    ],
)
def test_requirements_are_named_by_key_or_by_text(load, text, names):
    assert [each.name for each in load(f"{TWO}requirements: {text}").requirements] == names


def test_defaults(load):
    case = load(VALID + "title:\nprocess: centred\nmethod:\ntarget_ppm: null")
    assert (case.title, case.process, case.count, case.target_ppm) == (
        "case",
        "centered",
        "all",
        None,
    )
    assert (case.method.name, case.method.confidence, case.method.seed) == ("auto", 0.95, 0)


def test_a_long_seed_keeps_every_digit(load):
    assert load(VALID + f"method: {{seed: {2**100 + 1}}}").method.seed == 2**100 + 1

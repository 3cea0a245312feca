"""Case files as people type, paste and save them."""

import codecs
from pathlib import Path

import pytest
from scipy.special import ndtr

import tolstudy

CLEAN = """\
title: Spiel in µm
variables:
  a: 10 ± 0.3
  µ: 2 +0.1/-0.2
requirements:
  - a - 2 * µ <= 6.5
  - a >= 9
"""
CLEAN_PPM = 1e6 * ndtr(-0.4 / (0.1**2 + (2 * 0.05) ** 2) ** 0.5)
TWO = "variables: {a: 0 ± 3, b: 0 ± 3}\n"


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-3", 0.001),
        ("1.0e6", 1e6),
        ("010", 10),
        ("1E3", 1000),
        (".5", 0.5),
        ("+5.", 5),
        ("'7'", 7),
    ],
)
def test_numbers_mean_what_an_engineer_means(load, text, value):
    case = load(f"parameters: {{p: {text}}}\n{TWO}requirements: [a <= p]\ntarget_ppm: {text}")
    assert case.parameters == {"p": value}
    assert case.target_ppm == value


@pytest.mark.parametrize(
    "name",
    ["no", "on", "y", "yes", "off", "true", "E", "lambda", "gamma", "α", "µ", "if", "min", "nan"],
)
def test_engineers_names_work(run_case, name):
    report = run_case(f"variables:\n  {name}: 0 ± 3\nrequirements:\n  {name}: {name} <= 3")
    assert report.ppm == pytest.approx(1349.898, rel=1e-6)
    assert [mode.name for mode in report.modes] == [name]


def test_a_repeated_key_names_both_lines(refusal):
    message = refusal("variables:\n  a: 1 ± 1\n  b: 1 ± 1\n  a: 2 ± 1\nrequirements: [a <= b]")
    assert message == (
        "case.yaml, line 4: variables.a: this key is written twice, on lines 2 and 4. "
        "Remove or rename one."
    )


SAVED = {
    "byte-order mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-le"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "UTF-8 with a stray byte": CLEAN.encode().replace("±".encode(), b"\xb1"),
    "CRLF": CLEAN.replace("\n", "\r\n").encode(),
    "CR": CLEAN.replace("\n", "\r").encode(),
    "DOS end mark": CLEAN.encode() + b"\x1a",
    "minus sign": CLEAN.replace("-", "−").encode(),
    "en dash": CLEAN.replace("-", "–").encode("cp1252"),
    "relations": CLEAN.replace("<=", "≤").replace(">=", "≥").encode(),
    "times": CLEAN.replace("*", "×").encode(),
    "no-break spaces": CLEAN.replace(" ", "\u00a0").encode(),
    "Greek mu": CLEAN.replace("* µ", "* \u03bc").encode(),
    "curly quotes": CLEAN.replace("10 ± 0.3", "“10 ± 0.3”").encode(),
    "document marks": f"%YAML 1.2\n---\n{CLEAN}...\n---\n".encode(),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_file_saved_another_way_reads_as_the_clean_one(run_case, content):
    Path("saved.yaml").write_bytes(content)
    report = run_case(Path("saved.yaml"))
    assert (report.title, report.warnings) == ("Spiel in µm", [])
    assert report.ppm == pytest.approx(CLEAN_PPM, rel=1e-4)


@pytest.mark.parametrize(
    "variable",
    [
        "\n    nominal: 12,5\n    plus_minus: 1",
        "{nominal: 12,5, plus_minus: 1}",
        "{mean: 1,5, std: 0,1}",
        "{limits: [1,5, 2,5]}",
        "12,5 ± 0,1",
        "12 +0,2/-0,1",
        "12,5",
        "{mean: 'max(2, 1,5)', std: 1}",
    ],
)
def test_a_decimal_comma_is_named(refusal, variable):
    assert "decimal comma" in refusal(f"variables:\n  a: {variable}\nrequirements: [a <= 20]")


@pytest.mark.parametrize(
    "text",
    [
        "requirements: [a <= 1,5]",
        "requirements:\n  - a <= 1,5",
        "requirements: {r: a <= 1,5}",
        "requirements: [a <= 1]\ncorrelations: [[a, b, 0,4]]",
        "requirements: [a <= 1]\ntarget_ppm: 1,000",
    ],
)
def test_a_decimal_comma_is_named_outside_the_variables(refusal, text):
    assert "decimal comma" in refusal(TWO + text)


@pytest.mark.parametrize("indent", ["\t", "  \t", "\t  "])
def test_a_tab_is_named(refusal, indent):
    message = refusal(f"variables:\n  a: 0 ± 3\n{indent}b: 0 ± 3\nrequirements: [a <= b]")
    assert message == "case.yaml, line 3: this line is indented with a tab. Indent with spaces."


def test_commas_inside_a_call_do_not_split_a_list(load):
    case = load(
        """
        parameters: {p: 1, q: 2}
        variables: {a: {mean: 0, std: max(p, q)}, b: 0 ± 3}
        requirements: [hypot(a, b) <= 3, interp(a, [0, 1], [2, 3]) <= 2.5]
        """
    )
    assert case.variables["a"].parameters["std"] == 2
    assert [each.text for each in case.requirements] == [
        "hypot(a, b) <= 3",
        "interp(a, [0, 1], [2, 3]) <= 2.5",
    ]


def test_a_command_may_start_with_a_placeholder(load):
    text = TWO + "requirements: [f <= 3]\nexternal:\n  outputs: [f]\n  files: [x.py]\n  command: "
    Path("x.py").touch()
    bare, quoted = load(text + "{{ python }} x.py"), load(text + "'{{ python }} x.py'")
    assert bare.external == quoted.external


def test_unequal_deviations_move_the_mean(run_case):
    report = run_case("variables:\n  a: 10 +5/-1\nrequirements: [a <= 15]")
    assert report.ppm == pytest.approx(1349.898, rel=1e-6)


def test_anchors_and_merges_work(load):
    case = load(
        """
        variables:
          a: &turned {nominal: 1, plus_minus: 0.1, cp: 2}
          b: *turned
          c: {<<: *turned, nominal: 3}
        requirements: [a + b <= c]
        """
    )
    tolerances = [each.tolerance for each in case.variables.values()]
    assert [(each.middle, each.cp) for each in tolerances] == [(1, 2), (1, 2), (3, 2)]


def test_a_case_may_be_json(run_case):
    text = '{"variables": {"a": {"mean": 0, "std": 1}},\n\t"requirements": ["a \\u2264 3"]}'
    assert run_case(text).ppm == pytest.approx(1349.898, rel=1e-6)


def test_a_dash_with_no_space_is_not_taken_for_a_minus(refusal, load):
    assert "space after each dash" in refusal(TWO + "requirements:\n  -a <= 3\n")
    assert "space after each dash" in refusal(TWO + "requirements: # all\n  -a <= 3\n  -b <= 3\n")
    for meant in (
        "requirements:\n  - -a <= 3",
        "requirements: -a <= 3",
        "requirements: [\n -a <= 3]",
    ):
        assert load(TWO + meant).requirements[0].text == "-a <= 3"


def test_two_items_that_run_together_are_pointed_out(load):
    (warning,) = load(TWO + "requirements:\n  - a <= 3\n   - b <= 4\n").warnings
    assert "'a <= 3 - b <= 4'" in warning
    assert not load(TWO + "requirements:\n  - a\n    - b <= 4\n").warnings


def test_an_indented_target_is_pointed_out(load):
    case = load(TWO + "requirements: [c <= 3]\ndefine:\n  c: a + b\n  target_ppm: 10")
    assert case.target_ppm is None
    assert "`target_ppm` is indented" in case.warnings[0]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "found nothing where a case's keys should be"),
        (b"# only a comment", "found nothing"),
        (b"```yaml\ntitle: a\n```", "Remove the Markdown fence"),
        (b"- a\n- b", "found a list"),
        (b"PK\x03\x04\x00\x00\x08\x00\x12\x34\x56\x78\x9a\xbc", "not a text file"),
        (b"title: a\x07b", "line 1: it has the control character U+0007"),
        (b"title: a\n---\ntitle: b", "line 3: a second document"),
        (b'{"format": 1, "provenance": {}}', "tolstudy report"),
    ],
)
def test_a_file_that_is_no_case_is_refused(content, words):
    Path("other.yaml").write_bytes(content)
    with pytest.raises(tolstudy.InputError) as caught:
        tolstudy.load_case("other.yaml")
    assert str(caught.value).startswith("other.yaml")
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("encoding", "title"), [("cp1251", "Зазор вала"), ("gbk", "轴向间隙"), ("cp932", "軸の隙間")]
)
def test_another_code_page_is_named(cli, encoding, title):
    text = f"title: {title}\nvariables: {{a: 0 ± 3}}\nrequirements: [a <= 3]"
    Path("other.yaml").write_bytes(text.encode(encoding))
    assert "Save it as UTF-8" in cli("check", "other.yaml").err


def test_a_wrong_path_is_explained(write_case):
    write_case(CLEAN, "connector.yaml")
    Path("folder").mkdir()
    for path, words in [
        ("connector", "Did you mean 'connector.yaml'"),
        ("nowhere/x.yaml", "does not exist. Check the path"),
        ("folder", "Is a directory"),
        ("x" * 5000, "too long"),
    ]:
        with pytest.raises(tolstudy.InputError, match=words):
            tolstudy.load_case(path)

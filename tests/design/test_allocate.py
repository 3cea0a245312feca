import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, special

import tolstudy
from tests.references import CASES
from tolstudy.design.allocation.rounding import ladder

STACK = """
    variables:
      a: 10 ± 0.1
      b: {nominal: 5, plus_minus: 0.01, cost: 8}
      c: {limits: [1.9, 2.1], cp: 2}
    requirements: [a - b - c <= 3.2]
    target_ppm: 10
    """


def tolerances(path):
    variables = tolstudy.load_case(path).variables
    return {name: each.tolerance for name, each in variables.items() if each.tolerance}


def cost(path):
    return sum(each.cost / each.width for each in tolerances(path).values())


def best_stack_widths(target=10e-6):
    """Lagrange: t ∝ (cost × cp²)^(1/3), scaled until the stack's std is the allowed one."""
    costs, cp = np.array([1, 8, 1]), np.array([1, 1, 2])
    shape = (costs * cp**2) ** (1 / 3)
    widths = shape * 0.2 / -special.ndtri(target) / np.linalg.norm(shape / (6 * cp))
    return widths, (costs / widths).sum()


def test_one_stack_gives_the_closed_form(cli, write_case, run_case):
    assert cli("allocate", write_case(STACK), "-o", "new.yaml", "--digits=5").code == 0
    widths = [each.width for each in tolerances("new.yaml").values()]
    assert widths == pytest.approx(best_stack_widths()[0], rel=2e-3)
    assert 9.9 < run_case(Path("new.yaml")).ppm_upper <= 10


@pytest.mark.parametrize("digits", [1, 2, 3])
def test_rounded_widths_still_pass(cli, write_case, run_case, digits):
    cli("allocate", write_case(STACK), "-o", "new.yaml", f"--digits={digits}")
    for each in tolerances("new.yaml").values():
        for size in (each.width, each.width / 2):
            assert float(f"{size:.{digits}g}") == pytest.approx(size, rel=1e-9)
    assert run_case(Path("new.yaml")).verdict == "pass"
    assert cost("new.yaml") <= best_stack_widths()[1] * (1 + 2 * 10.0**-digits)


@pytest.mark.parametrize("digits", [1, 2, 4])
def test_ladders_hold_their_width(digits):
    for width in [1.0, 0.2, 0.99999, *10 ** np.random.default_rng(0).uniform(-9, 9, 200)]:
        rungs = ladder(width, digits)
        assert len(rungs) == 9 and rungs == sorted(set(rungs))
        assert rungs[4] <= width * (1 + 1e-12) < rungs[5]


def test_the_connector_beats_the_papers_redesign(cli, run_case):
    flags = ["--set=process=worst_shift", "--target-ppm=145.17", "--digits=4", "-o", "new.yaml"]
    finished = cli("allocate", CASES / "connector.yaml", *flags)
    report = run_case(Path("new.yaml"))
    assert cost("new.yaml") <= 56.9
    assert report.verdict == "pass" and report.details["inputs"]["process"] == "worst_shift"
    assert all(word in finished.out for word in ("before", "looser", "tighter", "confirmed"))
    for name, old in tolerances(CASES / "connector.yaml").items():
        new = tolerances("new.yaml")[name]
        assert (new.middle, new.cp, new.cpk, new.cp_max) == (
            old.middle,
            old.cp,
            old.cpk,
            old.cp_max,
        )


@pytest.mark.parametrize("start", [1e-4, 0.1, 30])
def test_a_nonlinear_case_from_any_start(cli, write_case, start):
    """By symmetry both stds are equal, and then the ppm is exp(−1 / 2σ²)."""
    case = write_case(f"""
        variables: {{x: 0 ± {start}, y: 0 ± {3 * start}}}
        requirements: [hypot(x, y) <= 1]
        """)
    assert cli("allocate", case, "--target-ppm=50", "--digits=3", "-o", "new.yaml", "-j1").code == 0
    best = 6 / math.sqrt(-2 * math.log(50e-6))
    assert 2 / best <= cost("new.yaml") <= 1.02 * 2 / best


@pytest.mark.parametrize("bend", ["", "sinh"])
def test_several_stacks_from_a_poor_start(cli, write_case, bend):
    """Sampled, a far too tight width has a slope that is all noise, which must not hold it back."""
    generator = np.random.default_rng(0)
    weights = (generator.standard_normal((4, 12)) * (generator.random((4, 12)) < 0.4)).round(2)
    weights[generator.integers(4, size=12), np.arange(12)] += 0.5
    costs, halves = 10 ** generator.uniform(-1, 1, 12), 10 ** generator.uniform(-2, 0, 12)
    lines = ["variables:"]
    for index, (half, each) in enumerate(zip(halves, costs, strict=True)):
        lines.append(f"  x{index}: {{nominal: 0, plus_minus: {half}, cost: {each}}}")
    sums = (" + ".join(f"({each}) * x{i}" for i, each in enumerate(row)) for row in weights)
    lines += ["requirements:", *(f"  - {bend}({total}) <= {bend}(1)" for total in sums)]

    def room(logs):  # the stacks hardly ever fail together
        return -np.log(special.ndtr(-6 / np.sqrt(weights**2 @ np.exp(2 * logs))).sum() / 20e-6)

    best = optimize.minimize(
        lambda logs: np.log(costs @ np.exp(-logs)),
        [-1] * 12,
        bounds=[(-4, 3)] * 12,
        constraints={"type": "ineq", "fun": room},
        options={"maxiter": 500, "ftol": 1e-10},
    )
    assert best.success
    flags = ["--target-ppm=20", "--digits=3", "-o", "new.yaml", "-j1"]
    assert cli("allocate", write_case("\n".join(lines)), *flags).code == 0
    assert cost("new.yaml") == pytest.approx(np.exp(best.fun), rel=0.015 if bend else 0.002)


def test_uniform_tolerances(cli, write_case):
    """Three equal widths t give (1.5 − 1/t)³ / 6."""
    case = write_case("""
        variables:
          x: &u {nominal: 0, plus_minus: 0.1, distribution: uniform}
          y: {<<: *u, plus_minus: 0.5}
          z: *u
        requirements: [x + y + z <= 1]
        """)
    assert (
        cli("allocate", case, "--target-ppm=500", "--digits=3", "-o", "new.yaml", "-j1").code == 0
    )
    least = 3 * (1.5 - (6 * 500e-6) ** (1 / 3))
    assert least <= cost("new.yaml") <= 1.02 * least


def test_the_target_is_not_met_by_products_that_do_not_assemble(cli, write_case, run_case):
    """Stops that lie far apart leave no travel, so they would seem to cost nothing."""
    case = write_case("""
        variables: {play: 0.1 ± 0.03, left: 0 ± 0.02, right: 0 ± 0.02}
        gaps: [g]
        constraints: [abs(g - left) <= play, abs(g - right) <= play]
        requirements: [g - left <= 0.13]
        count: requirements
        """)
    finished = cli("allocate", case, "--target-ppm=50", "--digits=3", "-o", "new.yaml")
    assert finished.code == 0 and "do not assemble" in finished.err
    assert 9000 < run_case(Path("new.yaml"), {"count": "assembly"}).ppm <= 10_000


def test_shifted_stacks_are_not_held_back_by_a_far_study(cli, write_case):
    generator = np.random.default_rng(4)
    weights = (generator.standard_normal((8, 9)) * (generator.random((8, 9)) < 0.4)).round(2)
    weights[generator.integers(8, size=9), np.arange(9)] += 0.5
    weights[:, 0] += 0.3
    costs, halves = 10 ** generator.uniform(-1, 1, 9), 10 ** generator.uniform(-2, 0, 9)
    lines = ["process: worst_shift", "variables:"]
    for index, cpk in enumerate(generator.choice([1, 1.33, 2], 9)):
        keys = f"plus_minus: {halves[index]}, cost: {costs[index]}, cpk: {cpk}, cp_max: 2"
        lines.append(f"  x{index}: {{nominal: 0, {keys}}}")
    sums = (" + ".join(f"({each}) * x{i}" for i, each in enumerate(row)) for row in weights)
    lines += ["requirements:", *(f"  - -0.8 <= {total} <= 1" for total in sums)]
    cli("allocate", write_case("\n".join(lines)), "--target-ppm=20", "--digits=3", "-o", "new.yaml")
    # SLSQP on the sum of the stacks' tails, under each of the 512 combinations of signs.
    assert cost("new.yaml") == pytest.approx(36.98, rel=0.002)


def test_bounds_and_fixed_widths(cli, write_case):
    limits = ["variables.a.fixed=true", "variables.b.max_width=0.125", "variables.c.min_width=0.21"]
    flags = [f"--set={each}" for each in limits]
    assert cli("allocate", write_case(STACK), *flags, "-o", "new.yaml").code == 0
    a, b, c = tolerances("new.yaml").values()
    assert a.width == 0.2 and b.width <= 0.125 and c.width >= 0.21 - 1e-12


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("variables.a.min_width=0.5", "come from a"),
        ("variables.a={mean: 10, std: 0.1}", "come from a"),
        ("variables.a.nominal=10.3", "nominal product itself fails"),
    ],
)
def test_an_unreachable_target(cli, write_case, change, words):
    finished = cli("allocate", write_case(STACK), "--set", change, "-o", "new.yaml")
    assert finished.code == 1 and "cannot be reached" in finished.err and words in finished.err
    assert not Path("new.yaml").exists()


@pytest.mark.parametrize("use", ["", " + 0 * idle", " + max(idle, 0) - max(0, idle)"])
def test_a_width_that_nothing_limits(cli, write_case, use):
    case = write_case(f"""
        variables: {{x: 0 ± 1, idle: 5 ± 0.1, capped: {{limits: [0, 1], max_width: 3}}}}
        requirements: [x{use} <= 1]
        target_ppm: 100
        """)
    finished = cli("allocate", case, "-o", "new.yaml", "-j1")
    widths = {name: each.width for name, each in tolerances("new.yaml").items()}
    assert finished.code == 0 and "Nothing limits the width of idle," in finished.err
    assert widths == pytest.approx({"x": 1.6, "idle": 0.2, "capped": 3})


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--set=target_ppm=null"], "--target-ppm"),
        (["-o", "case.yaml"], "would overwrite"),
        ([f"--set=variables.{name}.fixed=true" for name in "abc"], "no tolerance to change"),
    ],
)
def test_bad_input(cli, write_case, flags, words):
    finished = cli("allocate", write_case(STACK), *flags)
    assert finished.code == 2 and words in finished.err


def test_only_the_widths_change_in_the_text(cli):
    text = (CASES / "stackup.yaml").read_text(encoding="utf-8")
    Path("case.yaml").write_bytes(text.replace("\n", "\r\n").encode("cp1252"))
    cli("allocate", "case.yaml", "-o", "new.yaml")
    for old, new in (("0.15 ", "0.1 "), ("+0/-0.12", "+0.04/-0.16"), ("0.05,", "0.13,")):
        text = text.replace(old, new)
    assert Path("new.yaml").read_bytes() == text.replace("\n", "\r\n").encode()


def test_its_report_tells_before_and_after(cli, write_case):
    (report,) = cli("allocate", write_case(STACK), "-o", "-", "-o", "new.html").reports
    allocation = report["details"]["allocation"]
    assert allocation["before"]["cost"] == pytest.approx(5 + 400 + 5)
    assert allocation["after"]["cost"] == pytest.approx(cost("results/case.allocated.yaml"))
    assert allocation["confirmation"]["seed"] != report["provenance"]["seed"]
    assert "Allocated widths" in Path("new.html").read_text(encoding="utf-8")


@pytest.mark.skipif(not shutil.which("awk"), reason="awk is not installed")
def test_a_costly_case_in_another_folder(cli, write_case):
    write_case('BEGIN { printf "y %.12g", {{ a }} - ({{ b }}) - ({{ c }}) }', "model/stack.awk")
    solver = """
    external:
      templates: [stack.awk]
      command: awk -f stack.awk
      outputs: {y: {file: stdout, regex: 'y (\\S+)'}}
    """
    case = write_case(STACK.replace("a - b - c", "y") + solver, "model/case.yaml")
    finished = cli("allocate", case, "-o", "out/new.yaml", "-o", "-", "-j1")
    least = best_stack_widths()[1]
    assert finished.code == 0 and finished.reports[0]["solver_runs"] < 400
    assert least <= cost("out/new.yaml") <= 1.05 * least

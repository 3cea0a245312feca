"""Whole studies on a solver, through the command line."""

import csv
import json
import os
import shutil
import subprocess
import sys

import pytest
from scipy.special import ndtr

from tolstudy.case.load import CaseFile
from tolstudy.design.allocation.draft import Draft

TRUE_PPM = 1e6 * ndtr(-1)

# It fails where the defects are, and just short of them. Without those runs, few would be seen.
FRAGILE = """
    case $1 in
      0.9[5-9]*|1.[01]*) echo diverged; exit 201;;
      1.[23]*) echo y = NaN;;
      1.[4-8]*) ;;
      2.[2-9]*|3.*) sleep 300;;
      *) echo "y = $1";;
    esac
"""


def run(cli, *flags):
    [report] = cli("run", "case.yaml", "-o", "-", *flags).reports
    return report


def test_failed_runs_widen_the_bounds_and_are_explained(bench, cli):
    bench.script(FRAGILE)
    bench.case(timeout=3)
    report = run(cli, "--jobs", "8", "--set", "method.max_evaluations=256")
    samples = [float(x) for x in bench.calls[1:]]
    expected = {
        "exit code 201": sum(0.95 <= x < 1.2 for x in samples),
        "not a finite number": sum(1.2 <= x < 1.4 for x in samples),
        "nothing in stdout matches": sum(1.4 <= x < 1.9 for x in samples),
        "timeout of 3 s": sum(x >= 2.2 for x in samples),
    }
    failures = report["details"]["solver"]["failures"]
    for words, count in expected.items():
        assert [failure["runs"] for failure in failures if words in failure["reason"]] == [count]
    assert f"{sum(expected.values())} of 257 solver runs failed" in report["warnings"][0]
    assert report["ppm"] == pytest.approx(1e6 * sum(x >= 0.95 for x in samples) / 256)
    assert report["ppm_lower"] < TRUE_PPM / 5
    assert report["ppm_upper"] > TRUE_PPM
    assert not report["converged"]

    shown = cli("run", "case.yaml", "--set", "method.max_evaluations=256")
    assert shown.code == 3
    assert "Failed solver runs" in shown.out
    assert "exit code 201" in shown.out


@pytest.mark.parametrize("method", ["auto", "importance", "response-surface"])
def test_no_method_passes_a_design_whose_defects_crash_the_solver(bench, cli, method):
    """22,750 ppm are defects, and the solver never shows one."""
    bench.script('case $1 in *e-*) ;; 1.9*|[2-9].*|[0-9][0-9]*) exit 1;; esac; echo "y = $1"')
    sets = ["limit=2", "target_ppm=5000", "method.max_evaluations=60", f"method.name={method}"]
    report = run(cli, *(word for each in sets for word in ("--set", each)))
    assert report["verdict"] == "undecided"
    if report["ppm_upper"] is not None:
        assert report["ppm_lower"] <= 1e6 * ndtr(-2) <= report["ppm_upper"]


def test_stop_exits_4_and_writes_no_result(bench, cli):
    bench.script('case $1 in 1.*) echo diverged; exit 201;; esac; echo "y = $1"')
    bench.case(on_failure="stop")
    finished = cli("run", "case.yaml", "--exit-zero")
    assert finished.code == 4
    assert all(words in finished.err for words in ("exit code 201", "diverged", "case.runs.failed"))
    assert not (bench.folder / "results" / "case.json").exists()


def test_a_changed_limit_starts_no_run_and_a_changed_deck_reuses_none(bench, cli):
    deck = bench.folder / "deck.inp"
    deck.write_text("{{ gain }}")
    bench.case(templates="deck.inp")
    first = run(cli, "--jobs", "3")
    looser = run(cli, "--set", "limit=0")
    assert (first["solver_runs"], looser["solver_runs"]) == (41, 0)
    assert looser["ppm"] > first["ppm"]
    changed = run(cli, "--set", "gain=3", "--jobs", "1")
    assert (changed["solver_runs"], changed["ppm"]) == (41, first["ppm"])
    deck.write_text("{{ gain }}\n")
    assert run(cli)["solver_runs"] == 41
    assert run(cli, "--set", "method.max_evaluations=50")["solver_runs"] == 10


def test_a_sweep_of_a_limit_shares_its_runs(bench, cli):
    reports = cli("sweep", "case.yaml", "--vary", "limit=0,0.5,1", "-o", "-").reports
    assert len(reports) == 3
    assert sum(report["solver_runs"] for report in reports) == len(bench.calls) == 41


@pytest.mark.parametrize(
    "files",
    ["lib/solver.sh", "[lib/solver.sh, lib/deep]", "[{file: solver.sh, as: lib/solver.sh}]"],
)
def test_a_case_written_to_another_folder_keeps_the_paths_in_its_runs(bench, files):
    """As `allocate` writes one. From there, ../lib/solver.sh would be copied in as solver.sh."""
    (bench.folder / "lib" / "deep").mkdir(parents=True)
    for name in ("lib/solver.sh", "lib/deep/table"):
        shutil.copy(bench.folder / "solver.sh", bench.folder / name)
    bench.case(files=files, command="sh lib/solver.sh {{ x }}")
    assert bench.solve(2) == [2]
    path = bench.folder / "results" / "new.yaml"
    path.write_text(Draft.of(CaseFile.open(bench.path), path, {}, method=None, seed=None).text({}))
    bench.path = path
    assert (bench.solve(2), bench.solver.runs_started) == ([2], 0)


@pytest.mark.parametrize("name", ["../x", "/x", "..", ".", "a/../../x"])
def test_a_file_cannot_be_copied_out_of_the_runs_folder(bench, cli, name):
    bench.case(files=f"[{{file: solver.sh, as: {name}}}]")
    assert "is not inside a run's folder" in cli("check", "case.yaml").err


def test_check_starts_nothing(bench, cli):
    assert cli("check", "case.yaml").code == 0
    assert not bench.calls
    assert not bench.store.parent.exists()


def test_retry_failed_runs_only_the_failed(bench, cli):
    bench.script(f'case $1 in 1.*) [ -e "{bench.folder}/mended" ] || exit 1;; esac; echo "y = $1"')
    failed = run(cli)["details"]["solver"]["failed"]
    (bench.folder / "mended").touch()
    report = run(cli, "--retry-failed")
    assert (report["solver_runs"], report["details"]["solver"]["failed"]) == (failed, 0)
    assert failed > 0


def test_a_damaged_store_exits_5(bench, cli):
    bench.store.parent.mkdir()
    bench.store.write_text("not a database" * 99)
    for finished in (cli("run", "case.yaml"), cli("runs", bench.store)):
        assert finished.code == 5
        assert "is damaged, or is no run store" in finished.err


def run_apart(*flags, before=()):
    command = [*before, sys.executable, "-m", "tolstudy", "run", "case.yaml", "-o", "-", *flags]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


def test_a_read_only_folder_serves_its_runs_and_costs_no_new_one(bench, cli):
    # Root may write anywhere, unless it gives that up.
    before = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    if before and not (shutil.which("setpriv") and subprocess.call([*before, "true"]) == 0):
        pytest.skip("root may write in any folder")
    first = run(cli)
    bench.store.parent.chmod(0o555)
    try:
        same, other = run_apart(before=before), run_apart("--seed", "1", before=before)
    finally:
        bench.store.parent.chmod(0o755)
    assert json.loads(same.stdout)["ppm"] == first["ppm"]
    assert other.returncode == 5
    assert "is read-only" in other.stderr
    assert len(bench.calls) == 41


def test_a_store_that_cannot_grow_exits_5_and_resumes(bench, cli):
    """A limit on the size of files stands in for a full disk."""
    bench.script('seq 3000; echo "y = $1"')
    full = run_apart("--jobs", "1", before=["sh", "-c", 'ulimit -f 200; exec "$@"', "sh"])
    assert full.returncode == 5
    assert "room" in full.stderr
    assert 3 < len(bench.calls) < 41
    assert run(cli)["details"]["solver"]["failed"] == 0
    assert len(bench.calls) <= 41 + 2  # the run that did not fit, and the one after it


class TestRunsCommand:
    @pytest.fixture(autouse=True)
    def _three_runs(self, bench):
        bench.script(r'[ $1 = 2.0 ] && { printf "\033[2Jdiverged"; exit 3; }; echo "y = 1$1"')
        bench.solve(1, 2)

    def test_the_overview(self, bench, cli):
        finished = cli("runs", bench.store)
        assert finished.code == 0
        assert "3 solver runs, 1 failed" in finished.out
        assert "1 × the solver ended with exit code 3: run 3" in finished.out
        assert ["y", "2", "10", "11"] in [line.split() for line in finished.out.splitlines()]

    def test_the_exports(self, bench, cli):
        finished = cli("runs", "case.yaml", "-o", "runs.csv", "-o", "runs.jsonl", "-o", "-")
        with (bench.folder / "runs.csv").open() as file:
            rows = [(r["status"], r["inputs.x"], r["outputs.y"]) for r in csv.DictReader(file)]
        assert rows == [("ok", "0.0", "10.0"), ("ok", "1.0", "11.0"), ("failed", "2.0", "")]
        assert (bench.folder / "runs.jsonl").read_text() == finished.out
        failed = json.loads(cli("runs", bench.store, "--failed", "-o", "-").out)
        assert failed == finished.reports[2]

    def test_one_run_with_its_output(self, bench, cli):
        assert r"\x1b[2Jdiverged" in cli("runs", bench.store, "--show", 3).out

    @pytest.mark.parametrize(
        ("arguments", "message"),
        [
            (["typo.sqlite"], "Did you mean results/case.runs.sqlite"),
            (["results"], "no such run store"),
            (["case.yaml", "--show", 4], "no such run"),
            (["case.yaml", "-o", "runs.html"], ".csv or .jsonl"),
        ],
    )
    def test_bad_input(self, bench, cli, arguments, message):
        finished = cli("runs", *arguments)
        assert finished.code == 2
        assert message in finished.err
        assert not (bench.folder / "typo.sqlite").exists()

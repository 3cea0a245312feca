"""`tolstudy run`: exit codes, options and what goes to which stream."""

import json
from pathlib import Path

import pytest

from tolstudy.reports.terminal import Terminal


def files_here():
    return {path.as_posix(): path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize("code", range(5))
def test_exit_codes(cli, case_exiting, code):
    assert cli("run", case_exiting(code), "-j1").code == code
    assert cli("run", case_exiting(code), "-j1", "--exit-zero").code == (code % 2 == 0) * code


def test_without_a_target_convergence_decides(cli, sound):
    assert cli("run", sound()).code == 0
    short = cli("run", sound("method: {name: monte-carlo, max_evaluations: 100}"))
    assert short.code == 3
    assert "NOT CONVERGED" in short.out


@pytest.mark.parametrize(
    ("codes", "first"), [((0, 3), 3), ((3, 1, 0), 1), ((1, 4, 3), 4), ((4, 2, 1), 2)]
)
def test_all_cases_run_and_the_gravest_exit_wins(cli, case_exiting, codes, first):
    assert cli("run", *map(case_exiting, codes), "-j1").code == first
    written = {path.stem for path in Path("results").glob("*.json")}
    assert written == {f"exit{code}" for code in codes if code not in (2, 4)}


def test_a_failed_write_is_graver_than_bad_input(cli, case_exiting):
    Path("results").touch()
    finished = cli("run", case_exiting(2), case_exiting(1), "--exit-zero")
    assert finished.code == 5
    assert "a file stands where its folder should" in finished.err


def test_the_summary_leads_with_ppm_bounds_and_verdict(cli, case_exiting):
    finished = cli("run", case_exiting(1))
    assert finished.out.splitlines()[:3] == [
        "exit1  (exit1.yaml)",
        "  1,349.9 ppm, 95% bounds 1,349.8 to 1,349.9",
        "  FAIL: misses the target of 1,000 ppm",
    ]
    assert finished.err == "Wrote results/exit1.json, results/exit1.csv\n"


def test_quiet_leaves_only_warnings(cli, sound):
    finished = cli("run", sound("process: worst_shift"), "--quiet")
    assert finished.out == ""
    assert finished.err.startswith("warning: No variable can shift")
    assert len(finished.err.splitlines()) == 1
    assert Path("results/case.json").exists()


def test_a_dash_prints_one_report_a_line_and_nothing_else(cli, case_exiting):
    finished = cli("run", *map(case_exiting, (0, 2, 1)), "-o", "-", "--quiet")
    assert [report["verdict"] for report in finished.reports] == ["pass", "fail"]
    assert not Path("results").exists()


def test_options_reach_the_report(cli, sound):
    options = ["--set", "s=1", "--set", "method.precision=0.2", "--set", "s=2"]
    (report,) = cli("run", sound(), *options, "--method=monte-carlo", "--seed=7", "-o-").reports
    assert (report["method"], report["provenance"]["seed"]) == ("monte-carlo", 7)
    assert report["parameters"] == {"s": 2}
    assert report["overrides"] == {"method.precision": 0.2, "s": 2}


def test_a_rerun_is_identical_and_another_seed_is_not(cli, sound):
    def figures(*options):
        (report,) = cli("run", sound("method: monte-carlo"), "-o", "-", *options).reports
        return json.dumps(report | {"provenance": None})

    assert figures("-j1") == figures("-j3") == figures("--seed", 0) != figures("--seed", 1)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--set", "s"], "write KEY=VALUE"),
        (["--set", "s="], "write KEY=VALUE"),
        (["--set", "t=1"], "--set t: 't' is neither a parameter nor a key"),
        (["--method", "montecarlo"], "--method: 'montecarlo' is not a method"),
        (["--seed", "-1"], "--seed: found '-1'"),
        (["--seed", "x"], "--seed"),
        (["--jobs", "0"], "--jobs"),
        (["--metod", "form"], "--method"),
        (["-o", "out.pdf"], "'.pdf' is not a known format"),
        (["-o", "results"], "it has no extension"),
        (["-o", "folder.json"], "this is a folder"),
        (["other/case.yaml"], "would both write results/case.json"),
        (["other/case.yaml", "-o", "results/case.json"], "2 reports are bound for this file"),
        (["--set", "s=x", "-o", "results/case.csv", "-o", "new.xml"], "'x' is not a parameter"),
    ],
)
def test_bad_input_exits_2_and_touches_nothing(cli, sound, arguments, words):
    sound(name="other/case.yaml")
    Path("folder.json").mkdir()
    cli("run", sound())
    before = files_here()
    finished = cli("run", "case.yaml", *arguments)
    assert (finished.code, finished.out) == (2, "")
    assert words in finished.err
    assert files_here() == before


def test_cases_of_one_stem_may_share_a_file(cli, sound):
    assert cli("run", sound(), sound(name="other/case.yaml"), "-o", "all.jsonl").code == 0
    assert len(Path("all.jsonl").read_text().splitlines()) == 2


def test_paths_are_relative_to_the_working_folder(cli, sound):
    cli("run", sound(name="deep/down/v1.2.yaml"))
    assert sorted(files_here()) == ["deep/down/v1.2.yaml", "results/v1.2.csv", "results/v1.2.json"]


@pytest.mark.parametrize("output", [[], ["-o", "results/../results/parts.csv"]])
def test_a_report_never_replaces_the_measurements(cli, write_case, output):
    write_case("w\n1.01\n0.99\n1.02\n0.97\n1.0\n", "results/parts.csv")
    write_case("measurements: {file: results/parts.csv}\nrequirements: [w <= 2]", "parts.yaml")
    before = files_here()
    finished = cli("run", "parts.yaml", *output)
    assert finished.code == 2
    assert "would overwrite it" in finished.err
    assert files_here() == before


def broken(*arguments):
    raise KeyError("oops")


def test_a_bug_exits_5_with_no_traceback(cli, sound, monkeypatch):
    monkeypatch.delenv("TOLSTUDY_DEBUG")
    monkeypatch.setattr("tolstudy.cli.run.study", broken)
    finished = cli("run", sound())
    assert finished.code == 5
    assert finished.err.startswith("error: this is a bug in tolstudy (KeyError: 'oops')")
    assert "Traceback" not in finished.err


def test_a_summary_that_cannot_be_drawn_loses_no_file(cli, sound, monkeypatch):
    monkeypatch.setattr(Terminal, "report", broken)
    assert cli("run", sound()).code == 5
    assert cli("run", sound(), "-o", "drawn.xml", "-o", "after.csv").code == 5
    assert set(files_here()) == {"case.yaml", "results/case.json", "results/case.csv", "after.csv"}


@pytest.mark.parametrize(
    "command", [["run"], ["sweep", "--vary", "target_ppm=1,2"], ["allocate", "--target-ppm=100"]]
)
def test_no_command_writes_a_report_over_the_run_store(cli, write_case, command):
    case = write_case("variables: {x: 0 ± 3}\nrequirements: [x <= 3]")
    store = write_case("stored runs", "runs.csv")
    finished = cli(*command, case, "--store", store, "-o", store)
    assert finished.code == 2 and "would overwrite it" in finished.err
    assert store.read_text() == "stored runs"

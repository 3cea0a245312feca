"""What every benchmark shares: a figure with its target, timing, memory and the table."""

import argparse
import json
import subprocess
import sys
import time
from dataclasses import asdict, dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CASES = ROOT / "cases"
PROBLEMS = ROOT / "tests" / "reference" / "benchmarks"
TOLSTUDY = [sys.executable, "-m", "tolstudy"]

# A small go-between, since a child's peak memory starts from its parent's size.
_WATCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
code = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL).returncode
print([code, time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss])
"""


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    at_least: float | None = None
    at_most: float | None = None
    unit: str = ""
    note: str = ""

    @property
    def met(self):
        """None for a figure with no target."""
        if self.at_least is None and self.at_most is None:
            return None
        high_enough = self.at_least is None or self.value >= self.at_least
        return bool(high_enough and (self.at_most is None or self.value <= self.at_most))


def table(figures):
    """A Markdown table."""
    lines = ["| Figure | Measured | Target | Met | Note |", "|---|---|---|---|---|"]
    for figure in figures:
        limits = (("≥", figure.at_least), ("≤", figure.at_most))
        target = ", ".join(f"{sign} {limit:,g}" for sign, limit in limits if limit is not None)
        value = f"{figure.value:,.0f}" if abs(figure.value) >= 100 else f"{figure.value:.3g}"
        met = {True: "yes", False: "**no**", None: ""}[figure.met]
        measured = f"{value} {figure.unit}".strip()
        lines.append(f"| {figure.name} | {measured} | {target} | {met} | {figure.note} |")
    return "\n".join(lines)


def best_seconds(action, repeats=3):
    """The shortest of several timings, which is the least disturbed one."""
    timings = []
    for _ in range(repeats):
        start = time.perf_counter()
        action()
        timings.append(time.perf_counter() - start)
    return min(timings)


def measure_process(command, cwd=None, exit_codes=(0,)):
    """Seconds and peak megabytes of one whole process."""
    watched = [sys.executable, "-S", "-c", _WATCHER, *command]
    finished = subprocess.run(watched, cwd=cwd, capture_output=True, text=True, check=True)
    code, seconds, kilobytes = json.loads(finished.stdout)
    if code not in exit_codes:
        raise RuntimeError(f"{command} exited {code}: {finished.stderr}")
    return seconds, kilobytes / 1024


def main(run):
    parser = argparse.ArgumentParser()
    parser.add_argument("--quick", action="store_true", help="smaller sizes, for a first look")
    parser.add_argument("--json", action="store_true", help="print the figures as one JSON line")
    arguments = parser.parse_args()
    figures = run(quick=arguments.quick)
    as_json = json.dumps([asdict(figure) for figure in figures], default=float)
    print(as_json if arguments.json else table(figures))

"""What every benchmark shares: a figure with its target, timing, memory and the table."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import asdict, dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CASES = ROOT / "cases"
PROBLEMS = ROOT / "tests" / "reference" / "benchmarks"
TOLSTUDY = [sys.executable, "-m", "tolstudy"]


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
    start = time.perf_counter()
    with tempfile.TemporaryFile("w+") as messages:
        process = subprocess.Popen(command, cwd=cwd, stdout=subprocess.DEVNULL, stderr=messages)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode not in exit_codes:
            messages.seek(0)
            raise RuntimeError(f"{command} exited {process.returncode}: {messages.read()}")
    return seconds, usage.ru_maxrss / 1024


def main(run):
    parser = argparse.ArgumentParser()
    parser.add_argument("--quick", action="store_true", help="smaller sizes, for a first look")
    parser.add_argument("--json", action="store_true", help="print the figures as one JSON line")
    arguments = parser.parse_args()
    figures = run(quick=arguments.quick)
    as_json = json.dumps([asdict(figure) for figure in figures], default=float)
    print(as_json if arguments.json else table(figures))

"""Runs every benchmark, each in a process of its own, and prints one table."""

import argparse
import json
import subprocess
import sys
from pathlib import Path

from benchmarks.harness import ROOT, Figure, table

TOPICS = sorted(
    path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py")
)


def figures_of(topic, quick):
    print(f"Running {topic}…", file=sys.stderr)
    command = [sys.executable, "-m", f"benchmarks.bench_{topic}", "--json", *["--quick"] * quick]
    finished = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, text=True, check=False)
    if finished.returncode:
        return [Figure(f"The benchmark `{topic}` ran to its end", 0, at_least=1)]
    return [Figure(**each) for each in json.loads(finished.stdout.splitlines()[-1])]


def run_all():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("topics", nargs="*", help=f"any of {', '.join(TOPICS)}; by default all")
    parser.add_argument("--quick", action="store_true", help="smaller sizes, for a first look")
    arguments = parser.parse_args()
    if unknown := set(arguments.topics) - set(TOPICS):
        parser.error(f"there is no benchmark {', '.join(sorted(unknown))}")
    topics = arguments.topics or TOPICS
    figures = [figure for topic in topics for figure in figures_of(topic, arguments.quick)]
    print(table(figures))
    return int(any(figure.met is False for figure in figures))


sys.exit(run_all())

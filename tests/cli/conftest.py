import json
import subprocess
import sys
from pathlib import Path

import pytest

import tolstudy

SOUND = "variables: {x: 0 ± 3}\nparameters: {s: 3}\nrequirements: {fit: x <= s}\n"  # 1349.898 ppm
BY_EXIT = {
    0: SOUND + "target_ppm: 2000",
    1: SOUND + "target_ppm: 1000",
    2: SOUND + "target_ppm: many",
    3: SOUND + "target_ppm: 1350\nmethod: {name: monte-carlo, max_evaluations: 100}",
    4: SOUND.replace("x <=", "f <=")
    + "external: {command: 'false', outputs: [f], on_failure: stop, retries: 0}\n"
    + "method: monte-carlo",
}


@pytest.fixture
def case_exiting(write_case):
    """case_exiting(code) -> the name of a case whose run exits with that code."""
    return lambda code: write_case(BY_EXIT[code], f"exit{code}.yaml").name


@pytest.fixture
def sound(write_case):
    """sound(more keys, name) -> the name of a case with 1349.898 ppm, and no target."""
    return lambda more="", name="case.yaml": write_case(SOUND + more, name) and name


@pytest.fixture
def saved(sound):
    """A report as JSON data."""
    return json.loads(tolstudy.run(tolstudy.load_case(sound("target_ppm: 2000"))).to_json())


@pytest.fixture
def start(monkeypatch):
    """start(*arguments, **options of Popen) -> tolstudy as a process of its own."""
    monkeypatch.setenv("PYTHONPATH", str(Path(tolstudy.__file__).parents[1]))
    started = []

    def launch(*arguments, **options):
        defaults = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
        command = [sys.executable, "-m", "tolstudy", *map(str, arguments)]
        started.append(subprocess.Popen(command, **defaults | options))
        return started[-1]

    yield launch
    for process in started:
        with process:
            process.kill()

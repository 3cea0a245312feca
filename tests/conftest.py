"""Fixtures that every test may use. Each test runs in a scratch folder of its own."""

import json
import os
import textwrap
from dataclasses import dataclass

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests themselves run side by side
os.environ.setdefault("TOLSTUDY_DEBUG", "1")


@dataclass(frozen=True)
class Finished:
    code: int
    out: str
    err: str

    @property
    def reports(self):
        return [json.loads(line) for line in self.out.splitlines()]


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def write_case(tmp_path):
    """write_case(text, name="case.yaml") -> its path."""

    def write(text, name="case.yaml"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text), encoding="utf-8")
        return path

    return write


@pytest.fixture
def run_case(write_case):
    """run_case(text or path, overrides=None, **options of tolstudy.run) -> Report."""
    import tolstudy

    def run(case, overrides=None, **options):
        path = write_case(case) if isinstance(case, str) else case
        return tolstudy.run(tolstudy.load_case(path, overrides), **{"jobs": 1} | options)

    return run


@pytest.fixture
def cli(capsys):
    """cli("run", path, …) -> Finished(code, out, err), within this process."""
    from tolstudy.cli import invoke

    def call(*arguments):
        capsys.readouterr()
        code = invoke([str(argument) for argument in arguments])
        return Finished(code, *capsys.readouterr())

    return call


@pytest.fixture
def fuzz_rounds():
    """fuzz_rounds(n) -> n, times TOLSTUDY_FUZZ for a longer hunt."""
    return lambda rounds: rounds * int(os.environ.get("TOLSTUDY_FUZZ", "1"))


@pytest.fixture
def mangle_data():
    """mangle_data(data, rng, values) -> a copy of JSON data with one item replaced or removed."""

    def places(node):
        for key in node if isinstance(node, dict) else range(min(len(node), 3)):
            yield node, key
            if isinstance(node[key], dict | list):
                yield from places(node[key])

    def mangle(data, rng, values):
        data = json.loads(json.dumps(data))
        found = list(places(data))
        (node, key), (other, other_key) = rng.choice(found), rng.choice(found)
        node[key] = json.loads(json.dumps(rng.choice([other[other_key], *rng.sample(values, 3)])))
        if rng.random() < 0.2:
            del node[key]
        return data

    return mangle

"""Runs the manual's examples, page by page, and follows its links.

- A block with `title="name"` is written to that file.
- In a `console` block, each `$ tolstudy …` line is run. It must exit 0, or N after `# exit N`.
  The lines below it must be among those that it prints, apart from their figures, since sampled
  ones may differ between processors. The headline ppm must agree.
- A `python` block without a title is run; a page's blocks share their names.
"""

import re
import shlex
import shutil
import textwrap
from dataclasses import dataclass
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^( *)(`{3,})(\w*)([^\n`]*)\n(.*?)^\1\2$", re.MULTILINE | re.DOTALL)
HEADLINE = re.compile(r"(\S+) ppm, 95% bounds (\S+) to (\S+)")
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@dataclass(frozen=True)
class Block:
    language: str
    title: str | None
    text: str
    line: int


def blocks_of(text):
    for match in FENCE.finditer(text):
        title = re.search(r'title="([^"]+)"', match[4])
        line = text.count("\n", 0, match.start()) + 1
        yield Block(match[3], title and title[1], textwrap.dedent(match[5]), line)


def without_figures(text):
    return " ".join(re.sub(r"-?\d[\d.,]*(e[-+]?\d+)?|█+", "#", text).split())


def check_output(shown, printed):
    for line in shown.splitlines():
        assert without_figures(line.strip(" .…")) in without_figures(printed), printed
    for ours, real in zip(HEADLINE.findall(shown), HEADLINE.findall(printed), strict=False):
        ppm, low, high = (float(each.replace(",", "")) for each in real)
        assert float(ours[0].replace(",", "")) == pytest.approx(ppm, abs=1.3 * (high - low))


def run_command(line, shown, cli):
    """As a shell would, as far as the manual needs: wildcards and `> file`; a pipe is cut off."""
    words = shlex.split(line, comments=True)[1:]
    words = words[: words.index("|")] if "|" in words else words
    words, redirected = (words[:-2], words[-1]) if words[-2:-1] == [">"] else (words, None)
    arguments = [
        each for word in words for each in ("*" in word and sorted(Path().glob(word))) or [word]
    ]
    if not shutil.which("ccx") and any(map(needs_ccx, arguments)):
        pytest.skip("this page needs CalculiX (ccx)")
    finished = cli(*arguments)
    expected = re.search(r"# exit (\d+)\s*$", line)
    assert finished.code == (int(expected[1]) if expected else 0), (
        f"{line}\n{finished.out}{finished.err}"
    )
    if redirected:
        Path(redirected).write_text(finished.out, encoding="utf-8")
    check_output(shown, finished.out + finished.err)


def needs_ccx(argument):
    path = Path(argument)
    return path.suffix == ".yaml" and path.is_file() and b"ccx " in path.read_bytes()


def run_page(page, cli):
    names = {"__name__": "__main__"}
    for block in blocks_of(page.read_text(encoding="utf-8")):
        if block.title:
            Path(block.title).parent.mkdir(parents=True, exist_ok=True)
            Path(block.title).write_text(block.text, encoding="utf-8")
        elif block.language == "python":
            exec(compile("\n" * block.line + block.text, str(page), "exec"), names)
        elif block.language == "console":
            for step in re.split(r"(?m)^\$ ", block.text.replace("\\\n", " ")):
                line, _, shown = step.partition("\n")
                if line.startswith("tolstudy"):
                    run_command(line, shown, cli)


def prose_of(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def anchors_of(page):
    headings = re.findall(r"^#+ (.+)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(page):
    broken = []
    for link in re.findall(r"\]\(([^)\s]+)\)", re.sub("`[^`\n]*`", "", prose_of(page))):
        if re.match("[a-z]+:", link):
            continue
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors_of(target)):
            broken.append(link)
    return broken


@each_page
def test_examples_run(page, cli):
    run_page(page, cli)


@each_page
def test_links_lead_somewhere(page):
    assert broken_links(page) == []


@pytest.mark.parametrize(
    "block",
    [
        "```console\n$ tolstudy run missing.yaml\n```\n",
        "```console\n$ tolstudy --version  # exit 1\n```\n",
        "```console\n$ tolstudy --version\nanother tool\n```\n",
        "```console\n$ tolstudy init stackup\n$ tolstudy run stackup.yaml\n"
        "  305 ppm, 95% bounds 304 to 306\n```\n",
        "- In a list:\n  ```python\n  assert 1 == 2\n  ```\n",
    ],
)
def test_a_wrong_example_is_caught(block, write_case, cli):
    with pytest.raises(AssertionError):
        run_page(write_case(block, "page.md"), cli)


def test_a_broken_link_is_caught(write_case):
    page = write_case("# The `x` key\n[a](#the-x-key) [b](#y) [c](page.md) [d](no.md)", "page.md")
    assert broken_links(page) == ["#y", "no.md"]

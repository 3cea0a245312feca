"""Several reports: an overview, each sweep's curves, and then the studies in full if few."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from tolstudy.errors import listing
from tolstudy.reports import headline
from tolstudy.reports.html import blocks
from tolstudy.reports.html.assumptions import assumptions, provenance
from tolstudy.reports.html.curves import Sweep, sweeps_in
from tolstudy.reports.html.damage import unless_damaged
from tolstudy.reports.html.markup import Content, Html, tag
from tolstudy.reports.html.plots import bounds, sweep
from tolstudy.reports.html.plots.canvas import Canvas
from tolstudy.reports.html.study import heading, study_article
from tolstudy.reports.report import Failure, Outcome, Report
from tolstudy.reports.terminal import overview

MOST_STUDIES_IN_FULL = 24
MOST_POINTS_IN_FULL = 4
_MOST_ROWS = 1000
_MOST_ERROR_LINES = 12


def shared_title(outcomes: Sequence[Outcome]) -> str:
    titles = {each.title for each in outcomes if isinstance(each, Report)}
    if len(titles) == 1 and len({each.case for each in outcomes}) == 1:
        return titles.pop()
    return f"{len(outcomes):,} tolerance stud{'y' if len(outcomes) == 1 else 'ies'}"


def several_articles(outcomes: Sequence[Outcome], canvas: Canvas) -> list[Html]:
    reports = [each for each in outcomes if isinstance(each, Report)]
    sweeps = sweeps_in(outcomes)
    swept = {each.case for each in sweeps}
    long = [each for each in sweeps if len(each.outcomes) > MOST_POINTS_IN_FULL]
    brief = {each.case for each in long}
    worthy = [
        row for row, each in enumerate(outcomes) if isinstance(each, Report) and each.case not in brief
    ]
    anchors = {row: f"study-{row + 1}" for row in worthy[:MOST_STUDIES_IN_FULL]}
    alone = [each for each in reports if each.case not in swept]
    front = tag(
        "article",
        heading(listing(dict.fromkeys(each.case for each in outcomes), 6), shared_title(outcomes)),
        _tally(outcomes),
        _failures([each for each in outcomes if isinstance(each, Failure)]),
        [_sweep(each, canvas, is_alone=len(each.outcomes) == len(outcomes)) for each in sweeps],
        blocks.chapter("Results", unless_damaged(partial(bounds.side_by_side, alone, canvas))),
        _warnings(reports),
        _overview(outcomes, anchors, left_out=len(reports) - len(anchors)),
        _first_inputs(long[0]) if len(long) == 1 and not anchors else None,
        provenance(reports) if len(reports) > len(anchors) else None,
    )
    return [front] + [
        study_article(each, canvas, anchor=anchors[row])
        for row, each in enumerate(outcomes)
        if row in anchors and isinstance(each, Report)
    ]


def _status(outcome: Outcome) -> str:
    return headline.status(outcome) if isinstance(outcome, Report) else "ERROR"


def _tally(outcomes: Sequence[Outcome]) -> Html:
    counts = Counter(map(_status, outcomes)).most_common()
    cells = (tag("div", tag("b", f"{count:,}"), blocks.badge(word)) for word, count in counts)
    return tag("div", cells, css="tally")


def _sweep(swept: Sweep, canvas: Canvas, *, is_alone: bool) -> Html:
    title = f"Defects against {swept.key}" + ("" if is_alone else f" in {swept.case}")
    return blocks.chapter(title, unless_damaged(partial(sweep.plots, swept, canvas)))


def _names(outcomes: Sequence[Outcome], *, with_case: bool) -> str:
    names = (
        headline.with_overrides(each.case if with_case or not each.overrides else "", each.overrides)
        for each in outcomes
    )
    return listing(names, 6)


def _failures(failures: Sequence[Failure]) -> Html:
    by_error: dict[str, list[Failure]] = defaultdict(list)
    for failure in failures:
        by_error[failure.error].append(failure)
    items: list[Content] = [
        (
            tag("b", _names(group, with_case=True)),
            [tag("p", line) for line in error.splitlines()[:_MOST_ERROR_LINES]],
        )
        for error, group in by_error.items()
    ]
    return blocks.alerts("No result", items, css="fail")


def _warnings(reports: Sequence[Report]) -> Html:
    by_text: dict[str, list[Report]] = defaultdict(list)
    for report in reports:
        for warning in report.warnings:
            by_text[warning].append(report)
    with_case = len({report.case for report in reports}) > 1
    items: list[Content] = [
        (
            tag("b", "All" if len(group) == len(reports) else _names(group, with_case=with_case)),
            tag("p", warning),
        )
        for warning, group in by_text.items()
    ]
    return blocks.alerts("Warnings", items)


def _overview(outcomes: Sequence[Outcome], anchors: dict[int, str], *, left_out: int) -> Html:
    section = overview("Overview", outcomes)
    rows = [
        [
            tag("a", first, href=f"#{anchors[row]}") if row in anchors else first,
            *others,
            blocks.badge(status),
        ]
        for row, (first, *others, status) in enumerate(section.rows)
    ]
    notes = [*section.notes]
    if left_out:
        notes.append(
            f"{left_out:,} of these are not shown in full. For the whole page of one, run its "
            "case alone, with --set for its values."
        )
    body = blocks.section_body(replace(section, rows=rows, notes=notes), most_rows=_MOST_ROWS)
    return blocks.chapter(section.title, body)


def _first_inputs(swept: Sweep) -> Html | None:
    first = next((each for each in swept.outcomes if isinstance(each, Report)), None)
    if first is None:
        return None
    return assumptions(first, remark=f"As they are at {_names([first], with_case=False)}.")

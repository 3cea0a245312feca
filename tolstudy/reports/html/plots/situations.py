"""`details.situations`: which constraints touch in each situation, and how near it lies."""

from __future__ import annotations

from collections import Counter
from typing import Any

from matplotlib.axes import Axes

from tolstudy.reports.html.markup import Content
from tolstudy.reports.html.plots.canvas import BLUE, RED, Canvas, Caption, Frame, label
from tolstudy.reports.html.plots.scales import column, linear_scale
from tolstudy.reports.report import Report

_MOST_SITUATIONS = 10


def plots(report: Report, canvas: Canvas) -> Content:
    situations = report.details.get("situations", ()) if "gaps" in report.details else ()
    finite = [each for each in situations if each["beta"] is not None]
    if len(finite) < 2:
        return None
    frame = Frame(height=50 + 22 * min(len(finite), _MOST_SITUATIONS), left=330, top=4)
    return canvas.figure(frame, _draw, finite)


def _draw(axes: Axes, situations: list[dict[str, Any]]) -> Caption:
    shown = situations[:_MOST_SITUATIONS]
    betas = column(shown, "beta")
    names = [", ".join(each["contacts"]) or each["mode"] for each in shown]
    axes.barh(range(len(shown)), betas, 0.5, color=BLUE)
    axes.set_yticks(range(len(shown)), [label(name, 50) for name in names])
    linear_scale(axes.xaxis, (min(0, betas.min()) * 1.1, max(1, betas.max()) * 1.1), 8)
    axes.set(ylim=(len(shown) - 0.4, -0.6), xlabel="β")
    return Caption("Distance of each situation", "in standard deviations")

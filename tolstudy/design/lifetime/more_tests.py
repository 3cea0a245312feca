"""How many specimens would settle an undecided verdict, if they gave the same fit."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from tolstudy.design.lifetime.tested import Tested
from tolstudy.problem import Probability

_MOST_SPECIMENS = 100_000


def specimens_needed(
    tested: Tested, total_of: Callable[[Tested], Probability], target: float
) -> int | None:
    """Rounded up to two digits. None if no test of a practical size would do."""

    def settles(count: int) -> bool:
        larger = replace(tested.tests, counts=tested.tests.counts * count / tested.specimens)
        total = total_of(Tested.at(larger, tested.mission, tested.confidence))
        return total.verdict(target) != "undecided"

    low, high = tested.specimens, _MOST_SPECIMENS
    if low >= high or not settles(high):
        return None
    while high > max(low + 1, 1.03 * low):
        middle = max(low + 1, math.isqrt(low * high))
        low, high = (low, middle) if settles(middle) else (middle, high)
    step = 10 ** max(0, len(str(high)) - 2)
    return int(-(-high // step) * step)

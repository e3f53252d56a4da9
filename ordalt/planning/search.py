"""The search for a size, or an effect, from which a goal stays met although power has teeth."""

from collections.abc import Callable
from typing import NamedTuple

from ordalt.common.kinds import TooLargeError
from ordalt.outcomes.marginals import Marginals
from ordalt.planning.gauge import Gauge, Point, Points, summary
from ordalt.planning.goal import Goal
from ordalt.planning.progress import progress_bar

_MAX_POINTS = 1000


class Settled(NamedTuple):
    """The step that answers, its powers, and the summary of each step tried."""

    answer: int
    powers: Points
    tried: dict[int, Point]


def settle(
    goal: Goal,
    design: Callable[[int], tuple[Marginals, int]],
    start: int,
    allowed: range,
    horizon: int,
    *,
    progress: bool,
    look_below: bool = True,
) -> Settled | None:
    """The first step from which `horizon` more steps all meet the target.

    `design` gives a step's marginals and size. Gives None if the answer lies beyond `allowed`.
    With `look_below`, it goes on down past any earlier tooth that pokes above the target.
    """
    gauges: dict[int, Gauge] = {}
    tried: dict[int, Point] = {}
    with progress_bar("Searching", None, show=progress, unit="designs") as bar:

        def look(index: int, assess: Callable[[Gauge], Points]) -> Point:
            if len(tried) >= _MAX_POINTS:
                raise TooLargeError(f"No answer after {_MAX_POINTS} powers; use a larger step.")
            gauge = gauges.setdefault(index, Gauge(goal, *design(index)))
            tried[index] = summary(assess(gauge), goal.associations)
            bar.update()
            return tried[index]

        def passes(index: int) -> bool:
            point = tried.get(index) or look(index, lambda gauge: gauge.decided(gauge.glance()))
            return point["assured"] >= goal.target

        answer = max(start, allowed.start)
        while True:
            # Check from the far end, so that close calls below the last failure need no care.
            ahead = range(answer + horizon, answer - 1, -1)
            failure = next((index for index in ahead if not passes(index)), None)
            if failure is not None:
                answer = failure + 1
                if answer not in allowed:
                    return None
                continue
            while answer - 1 in allowed and passes(answer - 1):
                answer -= 1
            if look(answer, Gauge.confirmed)["assured"] >= goal.target:
                break
        index, misses = answer - 1, 0
        while look_below and index in allowed and misses < max(3, horizon // 2):
            point = tried.get(index) or look(index, Gauge.glance)
            misses = 0 if point["power"] >= goal.target else misses + 1
            index -= 1
    return Settled(answer, gauges[answer].reported(), dict(sorted(tried.items())))

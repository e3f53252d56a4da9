"""The search for a size, or an effect, from which a goal stays met although power has teeth."""

from collections.abc import Callable

from ordalt.common.kinds import TooLargeError
from ordalt.outcomes.marginals import Marginals
from ordalt.planning.goal import Goal, Point
from ordalt.planning.progress import progress_bar

_MAX_POINTS = 1000


def settle(
    goal: Goal,
    design: Callable[[int], tuple[Marginals, int]],
    start: int,
    allowed: range,
    horizon: int,
    *,
    progress: bool,
    look_below: bool = True,
) -> tuple[int, dict[int, Point]] | None:
    """The first step from which `horizon` more steps all meet the target, and the points tried.

    `design` gives a step's marginals and size. Gives None if the answer lies beyond `allowed`.
    With `look_below`, it goes on down past any earlier tooth that pokes above the target.
    """
    points: dict[int, Point] = {}
    with progress_bar("Searching", None, show=progress) as bar:

        def look(index: int, assess: Callable[[Marginals, int], Point]) -> Point:
            if len(points) >= _MAX_POINTS:
                raise TooLargeError(f"No answer after {_MAX_POINTS} powers; use a larger step.")
            points[index] = assess(*design(index))
            bar.update()
            return points[index]

        def passes(index: int) -> bool:
            return (points.get(index) or look(index, goal.decide))["assured"] >= goal.target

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
            if look(answer, goal.confirm)["assured"] >= goal.target:
                break
        index, misses = answer - 1, 0
        while look_below and index in allowed and misses < max(3, horizon // 2):
            point = points.get(index) or look(index, goal.glance)
            misses = 0 if point["power"] >= goal.target else misses + 1
            index -= 1
    return answer, dict(sorted(points.items()))

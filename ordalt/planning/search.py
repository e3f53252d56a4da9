"""Finding the point from which a saw-toothed, and perhaps simulated, power stays on target."""

from collections.abc import Callable

from ordalt.outcomes.kinds import TooLargeError
from ordalt.planning.goal import Point
from ordalt.planning.progress import progress_bar

_MAX_POINTS = 1000


def settle(
    assess: Callable[[int, str], Point],
    target: float,
    start: int,
    allowed: range,
    horizon: int,
    *,
    progress: bool,
) -> tuple[int, dict[int, Point]] | None:
    """The first step from which `horizon` more steps all meet the target, and the points tried.

    `assess` takes a step and an effort, as `Goal.assess` does. Gives None if the answer lies beyond
    `allowed`.
    """
    points: dict[int, Point] = {}
    with progress_bar("Searching", None, show=progress) as bar:

        def look(index: int, effort: str) -> Point:
            if index not in points or effort == "confirm":
                if len(points) >= _MAX_POINTS:
                    raise TooLargeError(f"No answer after {_MAX_POINTS} powers; use a larger step.")
                points[index] = assess(index, effort)
                bar.update()
            return points[index]

        def passes(index: int, effort: str = "decide") -> bool:
            return look(index, effort)["assured"] >= target

        answer = max(start, allowed.start)
        while True:
            # Check from the far end, so that close calls below the last failure need no care.
            while failure := next(
                (i for i in range(answer + horizon, answer - 1, -1) if not passes(i)), 0
            ):
                answer = failure + 1
                if answer not in allowed:
                    return None
            while answer - 1 in allowed and passes(answer - 1):
                answer -= 1
            if passes(answer, "confirm"):
                break
        # Go on down, past any earlier tooth that pokes above the target.
        index, misses = answer - 1, 0
        while index in allowed and misses < max(3, horizon // 2):
            misses = 0 if least_power(look(index, "glance")) >= target else misses + 1
            index -= 1
    return answer, dict(sorted(points.items()))


def least_power(point: Point) -> float:
    """The plain power, or the lesser of the two where the goal has two."""
    return min(point["power"], point.get("sampled_power", 1))

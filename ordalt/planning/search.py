"""Finding the point from which a saw-toothed, and perhaps simulated, power stays on target."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from ordalt.alternatives.calibration import calibrate
from ordalt.engine.power.approximate import approximate_power
from ordalt.engine.power.exact import plan_exact
from ordalt.engine.power.laws import FiniteLaw, Law
from ordalt.engine.power.rule import Rule
from ordalt.outcomes.kinds import TooLargeError
from ordalt.outcomes.marginals import Marginals
from ordalt.outcomes.numbers import arm_sizes
from ordalt.planning.association import coupling_for
from ordalt.planning.power import infinite_law, make_rule, powers
from ordalt.planning.progress import progress_bar

NOISE_MARGIN = 3  # standard errors taken off a simulated power before it counts
_EXACT_SECONDS = 1.0
_ROUGH_DRAWS, _CAREFUL_DRAWS = 15_000, 120_000
_MAX_POINTS = 1000

Point = dict[str, Any]


@dataclass(frozen=True)
class Goal:
    """A target power, and everything about the trial but its size and its marginals."""

    target: float
    treated_share: Fraction
    association: Any
    alpha: float
    alternative: str
    seed: int

    @property
    def smallest_size(self) -> int:
        """The least N that gives both arms a unit."""
        return max(2, 1 // (2 * min(self.treated_share, 1 - self.treated_share)) + 1)

    @property
    def block(self) -> int:
        """The fewest units that split exactly into the two arms, or 1 if that takes over ten."""
        return self.treated_share.denominator if self.treated_share.denominator <= 10 else 1

    def _rule(self, marginals: Marginals, n: int) -> Rule:
        sizes = arm_sizes(n, None, self.treated_share)
        return make_rule(sizes, marginals.n_categories, self.alpha, self.alternative)

    def _law(self, marginals: Marginals, n: int, *, whole_units: bool) -> Law:
        rule = self._rule(marginals, n)
        if self.association == "superpopulation":
            return infinite_law(marginals, rule)
        joint = coupling_for(self.association)(marginals)
        counts = calibrate(joint, n).counts if whole_units else n * joint.matrix
        return FiniteLaw(counts, rule.n_treated)

    def formula(self, marginals: Marginals, n: int) -> float:
        """The large-sample power, with no rounding to whole units."""
        law = self._law(marginals, n, whole_units=False)
        return approximate_power(law, self._rule(marginals, n))[0]

    def exact_seconds(self, marginals: Marginals, n: int) -> float:
        """Roughly what the exact power would cost."""
        law = self._law(marginals, n, whole_units=True)
        return plan_exact([law], self._rule(marginals, n)).seconds

    def assess(self, marginals: Marginals, n: int, stream: int, *, careful: bool) -> Point:
        """The power at one design, and the part of it that neither luck nor rounding explains."""
        rule, law = self._rule(marginals, n), self._law(marginals, n, whole_units=True)
        formula, flattery = self.formula(marginals, n), 0.0
        if self.association != "superpopulation":
            flattery = max(0.0, self.formula(marginals.rounded(n), n) - formula)
        method = "exact" if plan_exact([law], rule).seconds <= _EXACT_SECONDS else "monte-carlo"
        draws = _CAREFUL_DRAWS if careful else _ROUGH_DRAWS
        result = powers(
            [law], rule, method, draws, np.random.default_rng([self.seed, stream, draws])
        )[0]
        return {
            "n": n,
            "n_treated": rule.n_treated,
            "power": result.power,
            "standard_error": result.standard_error,
            "method": result.method,
            "formula": formula,
            "rounding_gain": flattery,
            "assured": result.power - flattery - NOISE_MARGIN * result.standard_error,
        }


def settle(
    assess: Callable[[int, bool], Point],
    target: float,
    start: int,
    allowed: range,
    horizon: int,
    *,
    progress: bool,
) -> tuple[int, pd.DataFrame] | None:
    """The first step from which `horizon` more steps all meet the target, and the points tried.

    `assess` takes a step and whether to be careful. Gives None if that step lies beyond `allowed`.
    """
    points: dict[int, Point] = {}
    with progress_bar("Searching", None, show=progress) as bar:

        def look(index: int, *, careful: bool = False) -> Point:
            if index not in points or careful:
                if len(points) >= _MAX_POINTS:
                    raise TooLargeError(f"No answer after {_MAX_POINTS} powers; use a larger step.")
                points[index] = assess(index, careful)
                bar.update()
            return points[index]

        @cache
        def passes(index: int) -> bool:
            point = look(index)
            doubt = 2 * NOISE_MARGIN * point["standard_error"]
            if point["assured"] < target < point["assured"] + doubt:
                point = look(index, careful=True)
            return point["assured"] >= target

        # Check from the far end, so that close calls below the last failure need no care.
        answer = max(start, allowed.start)
        while failure := next(
            (i for i in range(answer + horizon, answer - 1, -1) if not passes(i)), 0
        ):
            answer = failure + 1
            if answer not in allowed:
                return None
        while answer - 1 in allowed and passes(answer - 1):
            answer -= 1
        # Go on down, past any earlier tooth that pokes above the target.
        index, misses = answer - 1, 0
        while index in allowed and misses < max(3, horizon // 2):
            misses = 0 if look(index)["power"] >= target else misses + 1
            index -= 1
    return answer, pd.DataFrame.from_dict(points, orient="index").sort_index()

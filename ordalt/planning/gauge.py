"""How near one design comes to a goal, found only as precisely as the question needs.

Every association gets a first look. Any that leaves the question open gets another, with four times
the draws or the time for an exact sum, until it is settled or has had the most that we allow.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ordalt.engine.power.simulated import tables_evaluated
from ordalt.outcomes.marginals import Marginals
from ordalt.planning.association import describe_association
from ordalt.planning.goal import NOISE_MARGIN, SAMPLED, Goal, population_for, rounded
from ordalt.planning.power import PowerResult, powers

FIRST_DRAWS, SHOWN_DRAWS, MOST_DRAWS = 2500, 10_000, 40_000
SECONDS_PER_DRAW, _MOST_SECONDS = 5e-5, 1.0  # that exact powers may cost instead
_TRIMMED_DRAWS = 2.5  # an exact sum in a search may leave out the weight of so many

Point = dict[str, Any]
Points = dict[Any, Point]


@dataclass
class Gauge:
    """The powers of the goal's test with n units, by association."""

    goal: Goal
    marginals: Marginals
    n: int
    _found: dict[Any, list[PowerResult]] = field(default_factory=dict)

    def look(
        self, associations: Sequence[Any], draws: int, seconds: float = 0, *, trim: bool = False
    ) -> Points:
        """Each kind of power is exact if it takes under `seconds`, and else simulated."""
        names = list(map(self._name, associations))
        laws = (self.goal.law(self.marginals, self.n, each) for each in associations)
        distinct = dict(zip(names, laws, strict=True))
        seconds = seconds or min(SECONDS_PER_DRAW * draws, _MOST_SECONDS)
        left_out = _TRIMMED_DRAWS / draws if trim else 0.0
        key = *distinct, draws, seconds, left_out
        if key not in self._found:
            rng = np.random.default_rng([self.goal.seed, self.n, draws, SAMPLED in names])
            design = [*distinct.values()], self.goal.rule(self.n), "auto", draws, rng
            self._found[key] = powers(*design, seconds=seconds, trim=left_out)
        results = dict(zip(distinct, self._found[key], strict=True))
        pairs = zip(associations, names, strict=True)
        return {each: self._point(each, results[name], draws) for each, name in pairs}

    def glance(self) -> Points:
        """The first look at each of the goal's associations."""
        return self.look(self.goal.associations, FIRST_DRAWS, trim=True)

    def decided(self, points: Points) -> Points:
        """The points, made precise enough to tell whether they are all on target."""
        target = self.goal.target
        while all(_at_best(point) >= target for point in points.values()):
            weakest = min(points, key=lambda each: points[each]["assured"])
            if points[weakest]["assured"] >= target:
                break
            draws = 4 * points[weakest]["draws"]
            points = points | self.look([weakest], draws, trim=draws < MOST_DRAWS)
        return points

    def reported(self) -> Points:
        """The powers of an answer. Sampled units and the weakest population get the most care."""
        finite = [each for each in self.goal.associations if each != SAMPLED]
        points = self.look([SAMPLED], MOST_DRAWS)
        if finite:
            points |= self.look(finite, SHOWN_DRAWS if finite[1:] else MOST_DRAWS)
            while _can_improve(points[weakest := min(finite, key=lambda a: points[a]["power"])]):
                points |= self.look([weakest], MOST_DRAWS)
        return points

    def confirmed(self) -> Points:
        """As `decided`, from the powers that would be reported."""
        reported = self.reported()
        return self.decided({each: reported[each] for each in self.goal.associations})

    def completed(
        self, known: Points, associations: Sequence[Any], draws: int, seconds: float
    ) -> Points:
        """The known points, and a `look` at each other table that the associations name."""
        by_name = {self._name(each): point for each, point in known.items()}
        if new := [each for each in associations if self._name(each) not in by_name]:
            known = known | self.look(new, draws, seconds)
        return {each: known.get(each) or by_name[self._name(each)] for each in associations}

    def _name(self, association: Any) -> Any:
        """Two associations that make one table, as the comonotone and λ = 0 may, get one power."""
        if association == SAMPLED:
            return SAMPLED
        return population_for(self.marginals, self.n, association).counts.tobytes()

    def _point(self, association: Any, found: PowerResult, draws: int) -> Point:
        """A power, and the part of it that neither luck nor rounding explains."""
        goal, marginals, n = self.goal, self.marginals, self.n
        formula = gain = math.nan
        assured = found.power - NOISE_MARGIN * found.standard_error - found.approximation_error
        if goal.statistic.has_formula:
            formula, gain = goal.formula(marginals, n, association), 0.0
            if association != SAMPLED:
                gain = max(0.0, goal.formula(rounded(marginals, n), n, association) - formula)
            assured -= gain
        names = ("n", "n_treated", "power", "standard_error", "approximation_error", "method")
        point = {name: getattr(found, name) for name in names}
        point |= {"draws": draws, "formula": formula, "rounding_gain": gain}
        return point | {"assured": assured}


def _can_improve(point: Point) -> bool:
    return point["draws"] < MOST_DRAWS and point["standard_error"] + point["approximation_error"]


def _at_best(point: Point) -> float:
    """What a closer look could assure, with luck."""
    doubt = (NOISE_MARGIN + 2) * point["standard_error"] + 2 * point["approximation_error"]
    return point["assured"] + (doubt if _can_improve(point) else 0)


def summary(points: Points, associations: Sequence[Any]) -> Point:
    """The weakest of the associations' points, with the sampled and the weakest finite power."""
    order = sorted(associations, key=lambda association: points[association]["power"])
    finite = [association for association in order if association != SAMPLED]
    point = points[order[0]] | {"association_of_power": describe_association(order[0])}
    if SAMPLED in points:
        point |= _named("sampled", points[SAMPLED])
    if finite:
        point |= _named("finite", points[finite[0]])
        point["finite_association"] = describe_association(finite[0])
        point["rounding_gain"] = points[finite[0]]["rounding_gain"]
    return point | {"assured": min(points[each]["assured"] for each in order)}


def _named(kind: str, point: Point) -> Point:
    names = ("power", "standard_error", "approximation_error")
    return {f"{kind}_{name}": point[name] for name in names}


def tables_in_a_report(goal: Goal) -> float:
    """About how many tables the statistic is given for the powers of an answer."""
    shown, most = (tables_evaluated(goal.alpha, each) for each in (SHOWN_DRAWS, MOST_DRAWS))
    return len(goal.associations) * shown + 2 * most


def tables_in_a_search(goal: Goal) -> float:
    """The same for a usual search, of fifteen sizes of which three are close calls."""
    glance = len(goal.associations) * tables_evaluated(goal.alpha, FIRST_DRAWS)
    return 15 * glance + 3 * tables_in_a_report(goal)

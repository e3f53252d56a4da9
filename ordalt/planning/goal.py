"""What a trial is to achieve, and how near one design comes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from ordalt.alternatives.calibration import calibrate
from ordalt.common.kinds import Ints, Seed
from ordalt.common.numbers import arm_sizes, as_allocation
from ordalt.common.options import as_choice, as_generator
from ordalt.engine.nulls.statistics import ALTERNATIVES, MannWhitney, Statistic
from ordalt.engine.power.approximate import approximate_power
from ordalt.engine.power.exact import TRIMMING_STEPS, plan_exact
from ordalt.engine.power.laws import FiniteLaw, Law
from ordalt.engine.power.rule import Rule
from ordalt.engine.power.simulated import guessed_power, simulated_powers, tables_evaluated
from ordalt.examples.paper import LAMBDAS
from ordalt.outcomes.joint import Joint
from ordalt.outcomes.marginals import Marginals
from ordalt.planning.association import as_associations, coupling_for, describe_association
from ordalt.planning.formulas import as_target
from ordalt.planning.power import as_alpha, infinite_law, rule_for

SAMPLED = "superpopulation"
NOISE_MARGIN = 3  # standard errors taken off a simulated power before it counts
EXACT_SECONDS, _QUICK_SECONDS = 1.0, 0.05
_CAREFUL_DRAWS = 40_000
_GLANCE_DRAWS = 10_000, 2500  # at the target, and far from it
_GLANCE_TRIMS = 0.0002, 0.002  # likewise
_FAR = 0.04  # from the target, by the formula

Point = dict[str, Any]
_MANN_WHITNEY = MannWhitney()


@dataclass(frozen=True)
class Effort:
    """A power is exact if that takes under `exact_seconds`, and else simulated from `draws`.

    An exact sum that is not instant may leave out tails of total probability `trim`.
    """

    exact_seconds: float
    draws: int
    trim: float = 0.0


@dataclass(frozen=True)
class Goal:
    """A target power, and everything about the trial but its size and its marginals."""

    target: float
    treated_share: Fraction
    association: Any
    alpha: float
    alternative: str
    seed: int
    statistic: Statistic = _MANN_WHITNEY
    _seen: dict[Any, dict[Any, Point]] = field(default_factory=dict, compare=False, repr=False)

    @property
    def associations(self) -> tuple[Any, ...]:
        """Those under which the target must be met."""
        if self.association != "both":
            return self.association if isinstance(self.association, tuple) else (self.association,)
        if self.is_the_papers_test:  # only for U do we know which table is the worst
            return "comonotone", SAMPLED
        return "comonotone", *LAMBDAS, "countermonotone", SAMPLED

    @property
    def is_the_papers_test(self) -> bool:
        """Whether the statistic is U."""
        return self.statistic == _MANN_WHITNEY

    def testing(self, statistic: Any, scores: Any, marginals: Marginals, n: int) -> "Goal":
        """This goal for the user's choice of statistic, which is checked on a trial of n units."""
        sizes = arm_sizes(n, None, self.treated_share)
        rule = rule_for(marginals, sizes, self.alpha, self.alternative, statistic, scores)
        return self.with_statistic(rule.statistic)

    def with_statistic(self, statistic: Statistic) -> "Goal":
        """The same goal for another test."""
        return replace(self, statistic=statistic, _seen={})

    @property
    def smallest_size(self) -> int:
        """The least N that gives both arms a unit."""
        return max(2, 1 // (2 * min(self.treated_share, 1 - self.treated_share)) + 1)

    @property
    def block(self) -> int:
        """The fewest units that split exactly into the two arms, or 1 if that takes over ten."""
        return self.treated_share.denominator if self.treated_share.denominator <= 10 else 1

    def enrolled(self, n: int, dropout: Fraction) -> int:
        """How many to randomize so that n are expected to give an outcome."""
        return self.block * math.ceil(n / (1 - dropout) / self.block) if dropout else n

    def rule(self, n: int) -> Rule:
        """The test in a trial of n units."""
        sizes = arm_sizes(n, None, self.treated_share)
        return Rule(self.statistic, self.alternative, self.alpha, *sizes)

    def law(self, marginals: Marginals, n: int, association: Any) -> Law:
        """The law of the observed table, for a population of whole units or a sample."""
        if association == SAMPLED:
            return infinite_law(marginals, self.rule(n))
        counts = _calibrated(marginals.rounded(n), n, association)
        return FiniteLaw(counts, self.rule(n).n_treated)

    def met_by_formula(self, marginals: Marginals, n: int) -> bool:
        """Whether the large-sample power is on target. The sampled one is the likelier to fail."""
        powers = (self.formula(marginals, n, each) for each in reversed(self.associations))
        return all(power >= self.target for power in powers)

    def formula(self, marginals: Marginals, n: int, association: Any) -> float:
        """The large-sample power, with no rounding to whole units; or a guess, if there is none."""
        if not self.statistic.has_formula:
            return _guessed(marginals, self.rule(n), self.seed)
        rule = self.rule(n)
        if association == SAMPLED:
            return approximate_power(infinite_law(marginals, rule), rule)[0]
        law = FiniteLaw(n * _coupled(marginals, association).matrix, rule.n_treated)
        return approximate_power(law, rule)[0]

    def exact_seconds(self, marginals: Marginals, n: int) -> float:
        """Roughly what the exact power would cost."""
        law = self.law(marginals, n, self.associations[0])
        return plan_exact([law], self.rule(n)).seconds

    def tables_in_a_look(self, draws: int = _CAREFUL_DRAWS) -> float:
        """About how many tables the statistic is given for one design."""
        return len(self.associations) * tables_evaluated(self.alpha, draws)

    def tables_in_a_search(self) -> float:
        """The same for a usual search, of twenty glances and two careful looks."""
        return 20 * self.tables_in_a_look(min(_GLANCE_DRAWS)) + 2 * self.tables_in_a_look()

    def glance(self, marginals: Marginals, n: int) -> Point:
        """One design under each of the goal's associations, roughly."""
        return _together(self._look(marginals, n, self.associations, careful=False))

    def decide(self, marginals: Marginals, n: int) -> Point:
        """The same, with a careful look at any association that is a close call."""
        points = self._look(marginals, n, self.associations, careful=False)
        for association in reversed(self.associations):  # sampled units are the likelier to fail
            if points[association]["assured"] < self.target < min(map(_at_best, points.values())):
                points |= self._look(marginals, n, [association], careful=True)
        return _together(points)

    def confirm(self, marginals: Marginals, n: int) -> Point:
        """The same, with a careful look at them all."""
        return _together(self.confirmed(marginals, n))

    def confirmed(self, marginals: Marginals, n: int) -> dict[Any, Point]:
        """The point of each association, from a careful look."""
        return self._look(marginals, n, self.associations, careful=True)

    def report(self, marginals: Marginals, n: int) -> Point:
        """The confirmed power of one design, with that for sampled units beside it."""
        points = self.confirmed(marginals, n)
        sampled = self._look(marginals, n, [SAMPLED], careful=True)[SAMPLED]
        return _together(points) | _named("sampled", sampled)

    def _look(
        self, marginals: Marginals, n: int, associations: Sequence[Any], *, careful: bool
    ) -> dict[Any, Point]:
        """The finite populations share their work, so they are always measured together."""
        finite, points = tuple(each for each in self.associations if each != SAMPLED), {}
        for association in associations:
            group = (SAMPLED,) if association == SAMPLED else finite
            if not careful and not self.statistic.has_formula:  # one guess sets the effort for all
                group = self.associations
            key = marginals, n, group, careful
            if key not in self._seen:
                effort = Effort(EXACT_SECONDS, _CAREFUL_DRAWS)
                if not careful:
                    effort = self._least_effort(marginals, n, group)
                self._seen[key] = self.measure(marginals, n, group, effort)
            points[association] = self._seen[key][association]
        return points

    def _least_effort(self, marginals: Marginals, n: int, associations: Sequence[Any]) -> Effort:
        """The further a power is from the target, the less its precision matters."""
        gap = min(abs(self.formula(marginals, n, each) - self.target) for each in associations)
        return Effort(
            EXACT_SECONDS if self.statistic.has_formula else _QUICK_SECONDS,
            round(np.interp(gap, (0, _FAR), _GLANCE_DRAWS)),
            float(np.clip(0.003 * gap / _FAR, *_GLANCE_TRIMS)),
        )

    def measure(
        self, marginals: Marginals, n: int, associations: Sequence[Any], effort: Effort
    ) -> dict[Any, Point]:
        """The point of each association. Those found by one method share their work."""
        rule = self.rule(n).with_memory()
        laws = {each: self.law(marginals, n, each) for each in associations}
        seconds = {each: plan_exact([law], rule).seconds for each, law in laws.items()}
        exact = [each for each in laws if seconds[each] <= effort.exact_seconds]
        drawn = [each for each in laws if each not in exact]
        groups, found = [[each] for each in exact], {}
        finite = [each for each in exact if each != SAMPLED]
        if len(finite) > 1:
            shared = plan_exact([laws[each] for each in finite], rule).seconds
            if shared <= sum(seconds[each] for each in finite):
                groups = [finite, *(group for group in groups if group == [SAMPLED])]
        for group in groups:
            trim = effort.trim if max(seconds[each] for each in group) > _QUICK_SECONDS else 0.0
            together = [laws[each] for each in group]
            plan = plan_exact(together, rule)
            if trim:
                plan = plan_exact(together, replace(rule, trim=trim), trim / TRIMMING_STEPS)
            for each, power in zip(group, plan.run(), strict=True):
                found[each] = power, 0.0, trim
        if drawn:
            rng = np.random.default_rng([self.seed, n, effort.draws, SAMPLED in drawn])
            estimates = simulated_powers([laws[each] for each in drawn], rule, effort.draws, rng)
            for each, (power, noise, _) in zip(drawn, estimates, strict=True):
                found[each] = power, noise, 0.0
        return {each: self._point(marginals, n, each, *found[each]) for each in associations}

    def _point(
        self,
        marginals: Marginals,
        n: int,
        association: Any,
        power: float,
        noise: float,
        trim: float,
    ) -> Point:
        """A power, and the part of it that neither luck nor rounding explains."""
        formula = gain = math.nan
        assured = power
        if self.statistic.has_formula:
            formula, gain = self.formula(marginals, n, association), 0.0
            if association != SAMPLED:
                gain = max(0.0, self.formula(marginals.rounded(n), n, association) - formula)
            assured -= gain
        return {
            "n": n,
            "n_treated": self.rule(n).n_treated,
            "power": power,
            "standard_error": noise,
            "approximation_error": trim,
            "method": "monte-carlo" if noise else "exact",
            "formula": formula,
            "rounding_gain": gain,
            "assured": assured - NOISE_MARGIN * noise - trim,
        }


def make_goal(power: Any, share: Any, association: Any, alpha: Any, tail: str, rng: Seed) -> Goal:
    """Check the options of a plan."""
    level = as_alpha(alpha)
    return Goal(
        target=as_target(power, level),
        treated_share=as_allocation(share),
        association=as_associations(association),
        alpha=level,
        alternative=as_choice(tail, "alternative", ALTERNATIVES),
        seed=int(as_generator(rng).integers(2**63)),
    )


def _at_best(point: Point) -> float:
    errors = NOISE_MARGIN * point["standard_error"] + point["approximation_error"]
    return point["assured"] + 2 * errors


def _together(points: dict[Any, Point]) -> Point:
    """The weakest point, with the sampled and the weakest finite one, and the least assured."""
    order = sorted(points, key=lambda association: points[association]["power"])
    finite = [association for association in order if association != SAMPLED]
    point = points[order[0]] | {"association_of_power": describe_association(order[0])}
    if SAMPLED in points:
        point |= _named("sampled", points[SAMPLED])
    if finite:
        point |= _named("finite", points[finite[0]])
        point["finite_association"] = describe_association(finite[0])
        point["rounding_gain"] = points[finite[0]]["rounding_gain"]
    return point | {"assured": min(each["assured"] for each in points.values())}


def _named(kind: str, point: Point) -> Point:
    names = ("power", "standard_error", "approximation_error")
    return {f"{kind}_{name}": point[name] for name in names}


@lru_cache(maxsize=1)  # every association asks in turn
def _guessed(marginals: Marginals, rule: Rule, seed: int) -> float:
    return guessed_power(infinite_law(marginals, rule), rule, np.random.default_rng(seed))


@lru_cache(maxsize=64)
def _coupled(marginals: Marginals, association: Any) -> Joint:
    return coupling_for(association)(marginals)


@lru_cache(maxsize=256)
def _calibrated(marginals: Marginals, n: int, association: Any) -> Ints:
    return calibrate(_coupled(marginals, association), n).counts

"""What a trial is to achieve, and the cheap guide to the size that achieves it."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from ordalt.alternatives.calibration import calibrate
from ordalt.common.kinds import Floats, Seed
from ordalt.common.numbers import arm_sizes, as_allocation
from ordalt.common.options import as_choice, as_generator
from ordalt.engine.nulls.statistics import ALTERNATIVES, MannWhitney, Statistic
from ordalt.engine.power.approximate import approximate_power
from ordalt.engine.power.laws import FiniteLaw, Law
from ordalt.engine.power.rule import Rule
from ordalt.engine.power.simulated import guessed_power
from ordalt.examples.paper import LAMBDAS
from ordalt.outcomes.joint import Joint
from ordalt.outcomes.marginals import Marginals
from ordalt.outcomes.population import Population
from ordalt.planning.association import as_associations, coupling_for
from ordalt.planning.formulas import as_target
from ordalt.planning.power import as_alpha, infinite_law, rule_for

SAMPLED = "superpopulation"
NOISE_MARGIN = 3  # standard errors taken off a simulated power before it counts

_MANN_WHITNEY = MannWhitney()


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
        return replace(self, statistic=rule.statistic)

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
        counts = population_for(marginals, n, association).counts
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
        law = FiniteLaw(n * _shares(marginals, association), rule.n_treated)
        return approximate_power(law, rule)[0]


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


@lru_cache(maxsize=1)  # every association asks in turn
def _guessed(marginals: Marginals, rule: Rule, seed: int) -> float:
    return guessed_power(infinite_law(marginals, rule), rule, np.random.default_rng(seed))


rounded = lru_cache(maxsize=8)(Marginals.rounded)


@lru_cache(maxsize=64)
def _coupled(marginals: Marginals, association: Any) -> Joint:
    return coupling_for(association)(marginals)


@lru_cache(maxsize=64)
def _shares(marginals: Marginals, association: Any) -> Floats:
    return _coupled(marginals, association).matrix


@lru_cache(maxsize=256)
def population_for(marginals: Marginals, n: int, association: Any) -> Population:
    """The n whole units that come nearest to these marginals and this association."""
    return calibrate(_coupled(rounded(marginals, n), association), n)

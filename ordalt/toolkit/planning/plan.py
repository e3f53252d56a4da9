"""All that a report says of a future trial, with each part worked out once."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ordalt.common import formats
from ordalt.common.kinds import MAX_SAMPLE_SIZE, Number, Seed
from ordalt.common.lists import as_list
from ordalt.common.numbers import arm_sizes, as_whole
from ordalt.common.options import as_seed
from ordalt.common.showing import Shown, Table, plain
from ordalt.engine.nulls.statistics import MeanDifference
from ordalt.inference.choosing import StatisticChoice, as_typed, label_of
from ordalt.outcomes.marginals import Marginals
from ordalt.outcomes.trial import StratifiedTrial, Trial
from ordalt.planning.association import PowerRange, as_association, range_of_power
from ordalt.planning.assumptions import ONE_EFFECT, Assumptions, from_pilot, from_shares
from ordalt.planning.formulas import as_dropout
from ordalt.planning.goal import SAMPLED, Goal, make_goal
from ordalt.planning.power import PowerResult
from ordalt.planning.sizing import (
    Design,
    DetectableEffect,
    SampleSize,
    blindness,
    completers,
    detectable_odds_ratio,
    formula_size,
    power_at_size,
    sample_size,
)
from ordalt.toolkit.inference.odds import as_margin
from ordalt.toolkit.planning.noninferiority import (
    FalseClaims,
    MarginDesign,
    false_claims,
    margin_design,
    margin_formula,
    margin_size,
)

NOTHING_TO_FIND = (
    "This test has no effect to find in these distributions, so each “power” here is its chance of "
    "claiming a difference that is not there."
)
_RECOMMENDED = ("n", "n_treated", "n_enrolled", "association", "power", "standard_error")
_NEARBY = tuple(Fraction(tenths, 10) for tenths in (7, 8, 9, 10, 11, 12))


@dataclass(frozen=True, repr=False, eq=False)
class Plan(Shown):
    """The assumptions and the options of a plan. See `plan`."""

    stated: Assumptions
    goal: Goal
    statistic: str  # as `analyze` would be given it
    fixed_size: int | None = None
    dropout: Fraction = Fraction(0)
    step: int | None = None
    margin: float | None = None
    seed: int = 0
    progress: bool = False

    @cached_property
    def assumed(self) -> Assumptions:
        """What was stated, with the detectable effect in place of none."""
        if self.stated.has_effect or not self.detectable:
            return self.stated
        return self.stated.at(self.detectable.odds_ratio)

    @property
    def marginals(self) -> Marginals:
        """The two distributions that the powers are for."""
        return self.assumed.marginals

    @cached_property
    def recommended(self) -> Design | None:
        """The size that meets the goal. At a fixed size it is None if no size would."""
        marginals = self.stated.marginals
        try:
            if self.margin:
                return margin_size(self.goal, marginals, self.margin, self.step, self.dropout)
            return sample_size(marginals, step=self.step, dropout=self.dropout, **self._search)
        except ValueError:
            if self.fixed_size:
                return None
            raise

    @cached_property
    def design(self) -> Design:
        """The trial that the report describes: the fixed size, or else the recommended one."""
        if not self.fixed_size:
            assert self.recommended
            return self.recommended
        if self.margin:
            n = completers(self.fixed_size, self.dropout)
            return margin_design(self.goal, self.marginals, self.margin, n, self.fixed_size)
        return power_at_size(self.marginals, self.fixed_size, dropout=self.dropout, **self._test)

    @cached_property
    def detectable(self) -> DetectableEffect | None:
        """The least odds ratio that a fixed size detects, on the side of the assumed effect."""
        if not self.fixed_size or self.margin:
            return None
        try:
            n = completers(self.fixed_size, self.dropout)
            return detectable_odds_ratio(self.stated.marginals, n, **self._search)
        except ValueError:
            if self.stated.has_effect:  # then there is still a power to report
                return None
            raise

    @cached_property
    def noninferiority(self) -> FalseClaims | None:
        """The design's rate of false claims at the margin; None if there is no margin."""
        if not self.margin:
            return None
        return false_claims(self.goal, self.marginals, self.margin, self.design.n)

    @cached_property
    def associations(self) -> PowerRange | None:
        """The design's power at other associations; None with a margin, as patients are sampled."""
        if self.margin:
            return None
        goal, design, known = self.goal, self.design, {}
        own = {SAMPLED: (design.sampled_power, design.sampled_standard_error)}
        if design.finite_power is not None:
            own[str(design.finite_association)] = design.finite_power, design.finite_standard_error
        for name, (power, error) in own.items():
            method, setting = "monte-carlo" if error else "exact", (goal.alpha, goal.alternative)
            known[name] = PowerResult(power, method, design.n, design.n_treated, *setting, error)
        lams = {0, 0.5, 1, *(each for each in goal.associations if not isinstance(each, str))}
        return range_of_power(
            self.marginals,
            goal.rule(design.n),
            sorted(lams),
            known,
            draws=20_000,
            rng=self.seed,
            progress=self.progress,
        )

    @cached_property
    def band(self) -> pd.DataFrame | None:
        """The formula's least and greatest power over the paper's λ, around the sizes searched."""
        size, lams = self.recommended, (Fraction(0), Fraction(1))
        if not isinstance(size, SampleSize) or not self.goal.statistic.has_formula:
            return None
        sizes = sorted({round(n) for n in np.linspace(size.curve["n"].min(), size.checked_to, 30)})
        ends = [[self.goal.formula(self.marginals, n, lam) for lam in lams] for n in sizes]
        return pd.DataFrame(np.sort(ends), index=sizes, columns=["least", "greatest"])

    @cached_property
    def nearby(self) -> pd.DataFrame:
        """N by the formula: a row for each effect near the plan's, and a column for each target."""
        goal, rows = self.goal, {}
        targets = sorted({goal.target, *(each for each in (0.8, 0.9, 0.95) if each > goal.alpha)})
        for name, marginals in self._nearby_effects().items():
            rows[name] = {"effect": marginals.mann_whitney_effect} | dict.fromkeys(
                targets, math.nan
            )
            for target in targets:
                with suppress(ValueError):  # no size within the limit
                    needed = self.formula_size(replace(goal, target=target), marginals)
                    rows[name][target] = goal.block * math.ceil(needed / goal.block)
        return pd.DataFrame.from_dict(rows, orient="index")

    def formula_size(self, goal: Goal, marginals: Marginals) -> int:
        """The N of the large-sample formula for this kind of trial."""
        if self.margin:
            return margin_formula(goal, marginals, self.margin)
        return formula_size(goal, marginals)

    @property
    def is_blind(self) -> bool:
        """Whether the test has no effect to find, so that every rejection is a false claim."""
        return not self.margin and bool(blindness(self.goal, self.marginals))

    @property
    def tail(self) -> str:
        """The test's tail, in words."""
        return formats.tail(self.goal.alternative, self.goal.statistic.direction)

    @property
    def read_as(self) -> str:
        """How what was typed was read."""
        ratio = self.goal.treated_share / (1 - self.goal.treated_share)
        unequal = f"The allocation is {ratio.numerator}:{ratio.denominator}, treated to control."
        return f"{self.stated.read_as} {'' if ratio == 1 else unequal}".strip()

    @property
    def warnings(self) -> list[str]:
        """Where the rule for a margin is near its limits."""
        return [*self.stated.warnings, *self.margin_warnings]

    @property
    def margin_warnings(self) -> list[str]:
        """Those of the warnings that the simulations at a margin give."""
        if not (self.noninferiority and isinstance(self.design, MarginDesign)):
            return []
        return [each.warning for each in (self.noninferiority, self.design) if each.warning]

    @property
    def analysis_options(self) -> dict[str, Any]:
        """The flags with which `ordalt analyze` makes the test that was planned."""
        goal, labels, scores = self.goal, self.marginals.labels, None
        if self.statistic == "mean-difference" and isinstance(goal.statistic, MeanDifference):
            scores = goal.statistic.by_label(labels)
        return {
            "--levels": labels,
            "--statistic": self.statistic,
            "--scores": scores,
            "--margin": self.margin,
            "--alpha": goal.alpha,
            "--alternative": goal.alternative,
        }

    @property
    def results(self) -> list[dict[str, Any]]:
        """The page's chief numbers, as a row of results.csv."""
        row: dict[str, Any] = {
            "recommended_n": self.recommended.n if self.recommended else None,
            "patients": self.design.n,
            "n_enrolled": self.design.n_enrolled,
            "achieved_power": self.design.power,
            "sampled_power": self.design.sampled_power,
        }
        if self.detectable:
            row["detectable_odds_ratio"] = self.detectable.odds_ratio
        return [row]

    @property
    def _test(self) -> dict[str, Any]:
        names = "statistic", "alpha", "alternative", "treated_share", "association"
        return {name: getattr(self.goal, name) for name in names} | {"rng": self.seed}

    @property
    def _search(self) -> dict[str, Any]:
        return self._test | {"power": self.goal.target, "progress": self.progress}

    def to_dict(self) -> dict[str, Any]:
        """What `ordalt plan --json` prints. Its top level is the design of the page."""
        size, pilot = self.recommended, self.stated.pilot
        keys = (*_RECOMMENDED, "sampled_power", "sampled_standard_error")
        numbers = {
            **dict.fromkeys(("step", "checked_to", "first_crossing", "classical")),
            "test": label_of(self.statistic),
            "target": self.goal.target,
            **{name: value for name, value in self.design.to_dict().items() if name != "curve"},
            "recommended": {key: getattr(size, key) for key in keys} if size else None,
            "detectable_odds_ratio": self.detectable.odds_ratio if self.detectable else None,
            "noninferiority": self.noninferiority,
            "levels": self.marginals.labels,
            "treated": self.marginals.treated,
            "control": self.marginals.control,
            "origin": f"{self.assumed.origin} {self.read_as}".strip(),
            "reading": pilot.reading if pilot else None,
        }
        return plain(numbers)

    def _nearby_effects(self) -> dict[str, Marginals]:
        """Each is some tenths of the way from no effect, or from the margin, to the plan's."""
        start, effects = self.margin or 1, {}
        null = Marginals.from_odds_ratio(self.marginals.control, start).treated
        for scale in _NEARBY:
            if self.assumed.odds_ratio is None:
                name, pairs = f"{float(scale):.0%}", zip(self.marginals.treated, null, strict=True)
                treated = [p0 + scale * (p1 - p0) for p1, p0 in pairs]
                if min(treated) < 0:
                    continue
                nearby = Marginals(treated, self.marginals.control)
            else:
                name = f"{start * (self.assumed.odds_ratio / start) ** float(scale):.3g}"
                nearby = self.assumed.at(name).marginals
            if scale == 1:
                name, nearby = f"{name} (as planned)", self.marginals
            effects[name] = nearby
        return effects

    def _table(self) -> Table:
        design, target = self.design, self.goal.target
        facts = {"Patients with an outcome": f"{design.n:,}, of whom {design.n_treated:,} treated"}
        if design.n_enrolled > design.n:
            facts["To randomize, allowing for dropout"] = f"{design.n_enrolled:,}"
        sampled = formats.power(design.sampled_power, design.sampled_standard_error, target)
        facts["Power, sampled patients"] = sampled
        if design.finite_power is not None:
            finite = formats.power(design.finite_power, design.finite_standard_error, target)
            facts[f"Power, finite population ({design.finite_association})"] = finite
        if self.detectable:
            facts["Odds ratio detectable"] = formats.ratio(self.detectable.odds_ratio)
        if self.fixed_size and self.recommended:
            facts["Patients with an outcome to meet the target"] = f"{self.recommended.n:,}"
        if claims := self.noninferiority:
            rate = formats.power(claims.false_claims, claims.standard_error, claims.level)
            facts[f"False claims at the margin of {claims.margin:g}"] = rate
        title = f"Plan for {100 * target:g}% power, {self.tail}"
        reading = self.stated.pilot.reading if self.stated.pilot else None
        notes = [self.assumed.origin, reading.aloud if reading else "", *self.warnings]
        if not self.goal.is_the_papers_test:
            name = self.goal.statistic.test_name(self.marginals.labels)
            notes.insert(0, f"The test is the {name}.")
        notes.append(NOTHING_TO_FIND if self.is_blind else "")
        return Table.of_facts(f"{title} α = {self.goal.alpha:g}", facts, notes)


def plan(
    marginals: Any,
    *,
    treated: Any = None,
    odds_ratio: Number | None = None,
    n: int | None = None,
    power: Number = 0.9,
    statistic: StatisticChoice = "mann-whitney",
    scores: Any = None,
    margin: Number | None = None,
    alpha: Number = 0.05,
    alternative: str = "two-sided",
    treated_share: Number = 0.5,
    association: Number | None = None,
    dropout: Number = 0,
    step: int | None = None,
    levels: Any = None,
    lower_is_better: bool = False,
    rng: Seed = 0,
    progress: bool = True,
) -> Plan:
    """Plan a trial, as `ordalt plan` does.

    Parameters
    ----------
    marginals : Marginals, Trial, StratifiedTrial or list
        Both distributions, a pilot study, or the control arm's shares, percentages or counts.
    treated : list, optional
        The treated arm's, to go with a list for the control arm.
    odds_ratio : float, optional
        Gives the treated distribution from the control one; above 1 is a benefit.
    n : int, optional
        A fixed number to randomize. The effect may then be left out.
    statistic, scores
        The test, as for `randomization_test`. A list of scores is in the order of the shares.
    margin : float, optional
        Plans to show non-inferiority at this odds ratio, below 1, for sampled patients. Unless
        both distributions are given, `odds_ratio` is then 1 by default.
    power, alpha, alternative, treated_share, dropout, step, progress
        As for `sample_size`.
    association : float or str, optional
        Likewise; by default the size must hold for "both".
    levels, lower_is_better : optional
        For lists: the categories' names, and whether the best category comes first.
    rng : int or Generator
        The seed of any simulation.

    Returns
    -------
    Plan
        It shows its headline answers, and `to_dict()` is what `--json` prints. Its parts are
        worked out when first asked for: `recommended` and `design` (the same, unless `n` is
        given), `marginals`, `detectable`, `associations`, `nearby`, `band`, `warnings`, and
        `noninferiority`, the rate of false claims at a margin.

    See Also
    --------
    study : Which test needs fewest patients.
    sample_size, power_at_size, detectable_odds_ratio : The parts, singly.
    analyze : The same test on the finished trial.

    References
    ----------
    Lu, Ding and Dasgupta, "Construction of alternative hypotheses for randomization tests with
    ordinal outcomes", Sections 3 and 4, for the finite populations.

    Examples
    --------
    >>> plan = oa.plan([0.9, 0.1], treated=[0.65, 0.35], dropout=0.1)
    >>> plan.recommended.n, plan.recommended.n_enrolled
    (124, 138)
    """
    seed = as_seed(rng)
    if margin is not None and (alternative == "less" or association not in (None, SAMPLED)):
        raise ValueError(
            "A plan with a margin is for sampled patients, and tests that treatment does better "
            "than the margin. Leave out association, and use 'two-sided' or 'greater'."
        )
    if isinstance(marginals, Trial | StratifiedTrial | Marginals):
        if treated is not None or levels is not None or lower_is_better:
            raise ValueError("treated, levels and lower_is_better go with a list; leave them out.")
        if isinstance(marginals, Marginals):
            shares = marginals.control, marginals.treated, marginals.labels
            stated = from_shares(*shares, lower_is_better=False)
        else:
            stated = from_pilot(marginals)
    else:
        stated = from_shares(marginals, treated, levels, lower_is_better=lower_is_better)
    if margin is not None and odds_ratio is None and (stated.pilot or not stated.has_effect):
        odds_ratio = 1
    if odds_ratio is not None and treated is None:
        stated = replace(stated.at(odds_ratio), has_effect=True)
    elif odds_ratio is not None or (n is None and not stated.has_effect):
        raise ValueError(ONE_EFFECT)

    if lower_is_better and scores is not None and not isinstance(scores, Mapping):
        scores = as_list(scores, "scores")[::-1]
    # One association, and never a list.
    association = "both" if association is None else as_association(association)
    goal = make_goal(power, treated_share, association, alpha, alternative, seed)
    goal = goal.testing(statistic, scores, stated.marginals, 100 * goal.smallest_size)
    made = Plan(
        stated,
        goal,
        as_typed(statistic),
        None if n is None else as_whole(n, "n", least=2, most=MAX_SAMPLE_SIZE),
        as_dropout(dropout),
        None if step is None else as_whole(step, "step", least=1, most=MAX_SAMPLE_SIZE // 10),
        None if margin is None else as_margin(margin, goal.statistic, label_of(statistic)),
        seed,
        progress,
    )
    # A plan that cannot be made is refused now, before any search.
    if made.fixed_size:
        arm_sizes(completers(made.fixed_size, made.dropout), None, treated_share)
    else:
        made.formula_size(made.goal, stated.marginals)
    return made

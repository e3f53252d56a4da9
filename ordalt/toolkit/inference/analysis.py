"""All that a report says of a finished trial, with each part worked out once."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ordalt.common import formats
from ordalt.common.kinds import Number, Seed
from ordalt.common.numbers import as_share
from ordalt.common.options import as_seed
from ordalt.common.showing import Shown, Table, plain
from ordalt.engine.nulls.null import extremeness, strict_level
from ordalt.engine.nulls.statistics import (
    BestCut,
    Cut,
    LinearStatistic,
    MannWhitney,
    MeanDifference,
    Statistic,
    VanElteren,
)
from ordalt.inference.bounds import EffectBounds, effect_bounds
from ordalt.inference.choosing import StatisticChoice, label_of
from ordalt.inference.estimates import EffectEstimate, estimate_effect
from ordalt.inference.studentized import Studentized
from ordalt.inference.testing import (
    NullDistribution,
    RandomizationResult,
    checked_statistic,
    null_distribution,
    randomization_test,
)
from ordalt.outcomes.trial import StratifiedTrial, Trial, compared_counts, strata_of
from ordalt.toolkit.inference.adjusted import adjusted_effect, refuse_unbalanced, residual_test
from ordalt.toolkit.inference.answers import Answers, NonInferiority
from ordalt.toolkit.inference.cuts import CutEffects, cut_effects
from ordalt.toolkit.inference.missing import extreme_cases
from ordalt.toolkit.inference.odds import OddsRatio, Patients, as_margin, fit_odds, odds_ratio
from ordalt.toolkit.inference.scores import OwnEffect, own_effect
from ordalt.toolkit.inference.terms import FEWEST_SHOWN, Terms, by_arm, make_terms

_MOST_STRATA_SHOWN = 12
DOUBTFUL_MODEL = 0.05


@dataclass(frozen=True, repr=False, eq=False)
class Analysis(Shown):
    """A trial and the options of its report. See `analyze`."""

    trial: Trial | StratifiedTrial
    statistic: str  # a short name for the `chosen` one
    chosen: Statistic
    alternative: str
    alpha: float
    confidence: float
    margin: float | None
    seed: int
    observed: bool = True  # false once missing outcomes have been filled in

    @property
    def stratified(self) -> bool:
        """Whether patients are compared within two or more strata."""
        return len(strata_of(self.trial)) > 1

    @property
    def pooled(self) -> Trial:
        """The counts, with any strata forgotten."""
        return self.trial if isinstance(self.trial, Trial) else self.trial.pooled

    @property
    def arms(self) -> tuple[str, str]:
        """The treated arm and the control arm, as the data name them."""
        reading = self.trial.reading
        return (reading.treated_arm, reading.control_arm) if reading else ("Treated", "Control")

    @property
    def tail(self) -> str:
        """The test's tail, in words."""
        return formats.tail(self.alternative, self.chosen.direction)

    @cached_property
    def test(self) -> RandomizationResult:
        """The chosen test of the sharp null, without covariates."""
        return randomization_test(self._bare, **self._test_options)

    @cached_property
    def estimate(self) -> EffectEstimate:
        """The Mann–Whitney effect with its studentized interval, without covariates."""
        ranks = "van-elteren" if isinstance(self.chosen, VanElteren) else "mann-whitney"
        return estimate_effect(
            self._bare, confidence=self.confidence, statistic=ranks, rng=self.seed
        )

    @cached_property
    def own_effect(self) -> OwnEffect | None:
        """The risk difference or difference in mean score, if that is what is tested."""
        return self._own_effect(None)

    @cached_property
    def model(self) -> OddsRatio:
        """The common odds ratio, without covariates."""
        return odds_ratio(self._bare, confidence=self.confidence)

    @cached_property
    def cuts(self) -> CutEffects:
        """The effect at each cut of the scale."""
        return cut_effects(self._bare, confidence=self.confidence)

    @property
    def deciding_cut(self) -> int | None:
        """The first category on the better side of the cut that the test took, if it took one."""
        if isinstance(self.chosen, Cut):
            return self.chosen.points.index(1)
        if (
            not isinstance(self.chosen, BestCut)
            or extremeness(self.test.statistic, self.alternative) <= 0
        ):
            return None
        units = BestCut.units(np.cumsum(self.trial.treated + self.trial.control))[:-1]
        z = np.array([cut.risk_difference for cut in self.cuts.cuts]) / units
        return 1 + int(np.nanargmax(extremeness(z, self.alternative)))

    @cached_property
    def bounds(self) -> EffectBounds:
        """The limits on the shares helped and harmed."""
        return effect_bounds(self.trial.marginals)

    @cached_property
    def null(self) -> NullDistribution:
        """The statistic's law under the sharp null; for a sum of scores, that of its z."""
        null = null_distribution(self._bare, draws=10_000, **self._test_options)
        if self.test.z is None:
            return null
        sd = null.sd or 1
        scaled: dict[str, Any] = {"values": null.values / sd, "observed": null.observed / sd}
        return replace(null, statistic_name="z", **scaled)

    @cached_property
    def terms(self) -> Terms | None:
        """The covariates as they enter the fits; None if the trial has none."""
        known = self.trial.covariates
        return None if known is None else make_terms(known, observed=self.observed)

    @cached_property
    def baseline(self) -> Table | None:
        """The covariates by arm; None if the trial has none."""
        return None if self.trial.covariates is None else by_arm(self.trial.covariates, self.arms)

    @cached_property
    def unadjusted(self) -> Answers:
        """The test, the effects and the odds ratio without covariates."""
        return Answers.of(self.test, self.estimate, self.model, self.own_effect)

    @cached_property
    def adjusted(self) -> Answers | None:
        """The same with covariates; None if the trial has none."""
        if not (terms := self.terms) or not terms.owners:
            return self.unadjusted if terms else None
        assert isinstance(self.chosen, LinearStatistic)
        size, ones = len(self.trial.labels), np.ones(len(terms.outcome), dtype=np.int64)
        patients = Patients(terms.treated, terms.stratum, terms.outcome, ones, terms.columns)
        return Answers.of(
            residual_test(terms, self.chosen, size, self.alternative, self.seed),
            adjusted_effect(*compared_counts(self._bare)[:2], terms, self.confidence),
            fit_odds(patients, self.confidence),
            self._own_effect(terms),
        )

    @property
    def is_adjusted(self) -> bool:
        """Whether there are covariates, and not all of them were left out."""
        return bool(self.terms and self.terms.owners)

    @property
    def leading(self) -> Answers:
        """What the report leads with."""
        return self.adjusted or self.unadjusted

    @property
    def is_reversed(self) -> bool:
        """Whether the covariates turn the Mann–Whitney effect to favour the other arm."""
        before, after = (round(each.estimate.effect - 0.5, 3) for each in (self, self.leading))
        return before * after < 0

    @cached_property
    def noninferiority(self) -> NonInferiority | None:
        """The leading odds ratio against the margin; None if there is no margin."""
        if self.margin is None:
            return None
        lower = self.leading.model.interval[0]
        shown = None if math.isnan(lower) else lower > self.margin
        doubts = [self.model_doubt] if self.model_doubt else []
        worst = self.extremes["against"].noninferiority if self.extremes else None
        if shown and worst and not worst.shown:
            doubts.append("non-inferiority failed with all missing outcomes against treatment")
        return NonInferiority(self.margin, lower, shown, tuple(doubts))

    @property
    def model_doubt(self) -> str:
        """A clause on the leading model's failed check, with the cut of most harm; or else ""."""
        check, cuts, harm = self.leading.model.proportional_odds_pvalue, self.cuts.cuts, ""
        if not check < DOUBTFUL_MODEL:
            return ""
        if harmed := [place for place, cut in enumerate(cuts) if cut.risk_difference < 0]:
            place = min(harmed, key=lambda each: float(np.nan_to_num(cuts[each].odds_ratio)))
            outcome = f"“{self.trial.labels[place]}”{' or worse' if place else ''}"
            treated, control = 100 * (1 - cuts[place].treated), 100 * (1 - cuts[place].control)
            harm = f"; {outcome} {treated:.3g}% on treatment against {control:.3g}%"
        return f"proportional odds was rejected ({formats.p(check)}{harm})"

    @cached_property
    def extremes(self) -> dict[str, "Analysis"]:
        """This analysis with every missing outcome "against" treatment, and "for" it."""
        ends = None
        if isinstance(self.chosen, MeanDifference) and not self.chosen.direction:
            ends = int(np.argmin(self.chosen.points)), int(np.argmax(self.chosen.points))
        cases = extreme_cases(self.trial, ends=ends).items()
        return {name: replace(self, trial=case, observed=False) for name, case in cases}

    @cached_property
    def strata(self) -> dict[str, EffectEstimate]:
        """Each stratum's effect: none if there are many, nor any that would expose a patient."""
        parts = self.trial.strata if isinstance(self.trial, StratifiedTrial) else {}
        large = {k: v for k, v in parts.items() if min(v.n_treated, v.n_control) >= FEWEST_SHOWN}
        if len(large) < 2 or len(parts) > _MOST_STRATA_SHOWN:
            return {}
        return {name: replace(self, trial=part).estimate for name, part in large.items()}

    @property
    def two_sided_alpha(self) -> float:
        """The level of the two-sided test that would have the same critical value."""
        return self.alpha if self.alternative == "two-sided" else 2 * self.alpha

    @property
    def levels_match(self) -> bool:
        """Whether the test and the intervals ask for the same strength of evidence."""
        return math.isclose(self.two_sided_alpha, 1 - self.confidence)

    @property
    def tests_the_effect(self) -> bool:
        """Whether the test is of the effect that the report gives first."""
        return isinstance(self.chosen, MannWhitney | MeanDifference | Studentized)

    @property
    def disagreement(self) -> str:
        """Why the leading test and interval seem to say different things; "" if they do not.

        The "tail" of the test may point away from the effect; the two may be at different
        "levels"; or they may differ because only the interval lets each arm have its own "spread"
        (and, with covariates, rests on large samples). Or the test has another "statistic".
        """
        own, estimate = self.leading.own_effect, self.leading.estimate
        low, high = own.interval if own else estimate.cliffs_delta_interval
        rejects = self.leading.test.rejects(self.alpha)
        sides = {"greater": low > 0, "less": high < 0, "two-sided": low > 0 or high < 0}
        if math.isnan(low):
            return ""
        if not self.tests_the_effect:
            return "" if rejects == sides["two-sided"] else "statistic"
        if sides["two-sided"] and not sides[self.alternative]:
            return "tail"
        if rejects == sides[self.alternative]:
            return ""
        if self.levels_match:
            return "spread"
        # The levels can explain it only if the one that found an effect is the more lenient.
        lenient = rejects == (self.two_sided_alpha > 1 - self.confidence)
        if not own and estimate.pvalue is not None:
            lenient &= rejects == (estimate.pvalue < strict_level(self.two_sided_alpha))
        return "levels" if lenient else "spread"

    @property
    def warnings(self) -> list[str]:
        """What was not done as asked, though the results stand."""
        found = list(self.trial.reading.warnings if self.trial.reading else ())
        left_out = self.terms.left_out.items() if self.terms else ()
        return found + [f"The covariate “{name}” was left out, as {why}." for name, why in left_out]

    @property
    def results(self) -> list[dict[str, Any]]:
        """The page's chief numbers, as a row of results.csv."""
        found, own = self.leading, self.leading.own_effect
        row: dict[str, Any] = {"patients": self.pooled.n, "pvalue": found.pvalue}
        effects = {"own_effect": (own.estimate, own.interval)} if own else {}
        effects["effect"] = found.effect, found.interval
        effects["odds_ratio"] = found.odds_ratio, found.odds_ratio_interval
        for name, (value, (lower, upper)) in effects.items():
            row |= {name: value, f"{name}_lower": lower, f"{name}_upper": upper}
        row |= {"interval_level": self.confidence, "adjusted": self.is_adjusted}
        if rule := self.noninferiority:
            row |= {"noninferiority": rule.verdict, "noninferiority_doubts": "; ".join(rule.doubts)}
        return [row]

    @cached_property
    def _bare(self) -> Trial | StratifiedTrial:
        return self.trial if self.trial.covariates is None else self.trial.unadjusted

    @property
    def _test_options(self) -> dict[str, Any]:
        return {"statistic": self.chosen, "alternative": self.alternative, "rng": self.seed}

    def _own_effect(self, terms: Terms | None) -> OwnEffect | None:
        if not isinstance(self.chosen, MeanDifference):
            return None
        return own_effect(self._bare, self.chosen, self.confidence, terms)

    def to_dict(self) -> dict[str, Any]:
        """What `ordalt analyze --json` prints. Its top level is what the page leads with."""
        found, counts = self.leading, plain(self.trial)
        numbers = {
            "test": self.statistic,
            **found.test.to_dict(),
            "levels": counts["labels"],
            "treated": counts["treated"],
            "control": counts["control"],
            "strata": {
                name: {arm: part[arm] for arm in ("treated", "control")}
                for name, part in counts.get("strata", {}).items()
            },
            "one_arm_strata": counts.get("one_arm_strata", []),
            "effect": found.effect,
            "effect_interval": found.interval,
            "win_odds": found.estimate.win_odds,
            "win_odds_interval": found.estimate.win_odds_interval,
            "confidence": self.confidence,
            "odds_ratio": found.odds_ratio,
            "proportional_odds_pvalue": found.model.proportional_odds_pvalue,
            "odds_ratio_interval": found.odds_ratio_interval,
            "odds_ratio_note": found.model.note,
            "cuts": self.cuts.cuts,
            **self._answers(),
            "missing_cases": {name: case._answers() for name, case in self.extremes.items()},
            "bounds": self.bounds,
            "reading": self.trial.reading,
        }
        return plain(numbers)

    def _answers(self) -> dict[str, Any]:
        return {
            "pvalue": self.leading.pvalue,
            "own_effect": self.leading.own_effect,
            "studentized": self.estimate,
            "adjusted": self.adjusted,
            "unadjusted": self.adjusted and self.unadjusted,
            "noninferiority": self.noninferiority,
        }

    def _table(self) -> Table:
        columns = {"Result": self.leading}
        if self.is_adjusted:
            columns = {"Adjusted": self.leading, "Unadjusted": self.unadjusted}
        notes = [self.trial.reading.aloud] if self.trial.reading else []
        if not isinstance(self.chosen, MannWhitney):
            notes.append(f"The test is the {self.chosen.test_name(self.trial.labels)}.")
        cells = [found.cells(self.alpha) for found in columns.values()]
        rows = [[name, *(each[name] for each in cells)] for name in cells[0]]
        rows[0][0] += f", {self.tail}"
        for name, found in columns.items():
            method = f"{name if self.is_adjusted else 'The'} p-value: {found.test.accuracy}."
            notes.append(f"{method} {found.note}".strip())
        if rule := self.noninferiority:
            notes.append(
                f"Non-inferiority at the margin {self.margin:g}: {rule.verdict}{rule.but}."
            )
        if self.extremes:
            notes.append("Patients without an outcome are left out, which could bias these.")
        title = "“{}” against “{}”".format(*self.arms)
        return Table.of(title, ["", *columns], rows, notes + self.warnings)


def analyze(
    trial: Trial | StratifiedTrial,
    *,
    statistic: StatisticChoice = "mann-whitney",
    scores: Any = None,
    alternative: str = "two-sided",
    alpha: Number = 0.05,
    confidence: Number | None = None,
    margin: Number | None = None,
    rng: Seed = 0,
) -> Analysis:
    """Analyse a finished trial, as `ordalt analyze` does.

    Parameters
    ----------
    trial : Trial or StratifiedTrial
        To adjust for covariates, name them in `read_trial`.
    statistic, scores
        The test, as for `randomization_test`. Covariates need a sum of scores that is pooled over
        strata: "mann-whitney", "mean-difference" or "cut:K".
    alternative : {"two-sided", "greater", "less"}
        The test's tail; "greater" means that treatment does better. Intervals are two-sided.
    alpha : float
        The level of the test.
    confidence : float, optional
        That of the intervals; by default 1 − α, or 1 − 2α for a one-sided test.
    margin : float, optional
        A non-inferiority margin, as a common odds ratio below 1. It is judged at α.
    rng : int or Generator
        The seed of any simulation.

    Returns
    -------
    Analysis
        It shows its headline answers, and `to_dict()` is what `--json` prints. Its parts are
        worked out when first asked for. `leading` is `adjusted`, or without covariates
        `unadjusted`; each has a `test`, an `estimate`, a `model` (the odds ratio) and the test's
        `own_effect`, if any. The same four names on the analysis itself are the unadjusted ones.
        There are also `cuts`, `bounds`, `null`, `strata`, `extremes` (for missing outcomes) and
        `warnings`. `baseline` is None without covariates, and `noninferiority` without a margin.

    See Also
    --------
    read_trial : A trial from a file or a DataFrame.
    randomization_test, estimate_effect, odds_ratio, cut_effects : The parts, singly.
    plan : The size of a trial for the same test.

    References
    ----------
    Rosenbaum (2002), Statistical Science 17, 286–327, for the test with covariates; cited at
    second hand.

    Examples
    --------
    >>> analysis = oa.analyze(oa.trials.ALTEPLASE, margin=0.8)
    >>> round(analysis.test.pvalue, 3), round(analysis.estimate.effect, 3)
    (0.047, 0.564)
    >>> analysis.noninferiority.shown
    True
    """
    is_stratified, label = len(strata_of(trial)) > 1, label_of(statistic)
    chosen = checked_statistic(trial.unadjusted, statistic, scores, alternative)
    is_pooled = not (is_stratified and isinstance(chosen, VanElteren))
    if trial.covariates is not None and not (isinstance(chosen, LinearStatistic) and is_pooled):
        raise ValueError(
            f"The statistic {label!r} cannot be adjusted for covariates, which are fitted to one "
            "score for each category. Leave them out, or choose mann-whitney, mean-difference or "
            "cut:K."
        )
    level = float(as_share(alpha, "alpha"))
    analysis = Analysis(
        trial,
        label,
        chosen,
        alternative,
        level,
        _confidence(confidence, level, alternative, binding=margin is not None),
        None if margin is None else as_margin(margin, chosen, label),
        as_seed(rng),
    )
    if analysis.terms:  # a bad covariate is refused now
        refuse_unbalanced(analysis.terms)
    return analysis


def _confidence(given: Number | None, alpha: float, alternative: str, *, binding: bool) -> float:
    """The intervals' level, which must be the one that α implies if a verdict rests on it."""
    implied = round(1 - (alpha if alternative == "two-sided" else 2 * alpha), 15)
    if given is None:
        return float(as_share(implied, "The confidence that follows from alpha and the tail"))
    level = float(as_share(given, "confidence"))
    if binding and not math.isclose(1 - level, 1 - implied):
        wanted = (1 - level) / (1 if alternative == "two-sided" else 2)
        raise ValueError(
            f"Non-inferiority is judged by one level, but confidence {level:g} contradicts "
            f"α = {alpha:g}, {formats.TAILS[alternative]}. Leave out confidence to judge at "
            f"{100 * implied:g}%, or give --alpha {wanted:g} to judge at {100 * level:g}%."
        )
    return level

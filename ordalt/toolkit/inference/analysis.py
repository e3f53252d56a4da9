"""All that a report says of a finished trial, with each part worked out once."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ordalt.common import formats
from ordalt.common.kinds import Number, Seed
from ordalt.common.numbers import as_share
from ordalt.common.options import as_choice, as_seed
from ordalt.common.showing import Shown, Table, plain
from ordalt.engine.nulls.linear import STRATIFIED_STATISTICS
from ordalt.engine.nulls.null import strict_level
from ordalt.engine.nulls.statistics import ALTERNATIVES
from ordalt.inference.bounds import EffectBounds, effect_bounds
from ordalt.inference.estimates import EffectEstimate, estimate_effect
from ordalt.inference.testing import (
    NullDistribution,
    RandomizationResult,
    null_distribution,
    randomization_test,
)
from ordalt.outcomes.trial import StratifiedTrial, Trial, strata_of
from ordalt.toolkit.inference.adjusted import Adjusted, adjust, unbalanced
from ordalt.toolkit.inference.cuts import CutEffects, cut_effects
from ordalt.toolkit.inference.missing import extreme_cases
from ordalt.toolkit.inference.odds import OddsRatio, as_margin, odds_ratio
from ordalt.toolkit.inference.terms import FEWEST_SHOWN, Terms, by_arm, make_terms

_MOST_STRATA_SHOWN = 12
DOUBTFUL_MODEL = 0.05


@dataclass(frozen=True)
class NonInferiority:
    """Whether the odds ratio's lower limit is above the margin; None without an odds ratio.

    Each of `doubts` is a clause that must go wherever the verdict does.
    """

    margin: float
    lower_limit: float
    shown: bool | None
    doubts: tuple[str, ...] = ()

    @property
    def verdict(self) -> str:
        """`shown`, in words."""
        return {True: "shown", False: "not shown", None: "no verdict"}[self.shown]

    @property
    def but(self) -> str:
        """The doubts, as they follow the verdict in a sentence."""
        word = "but" if self.shown else "and"
        return f", {word} {' and '.join(self.doubts)}" if self.doubts else ""


@dataclass(frozen=True, repr=False, eq=False)
class Analysis(Shown):
    """A trial and the options of its report. See `analyze`."""

    trial: Trial | StratifiedTrial
    statistic: str = "mann-whitney"
    alternative: str = "two-sided"
    alpha: float = 0.05
    confidence: float = 0.95
    margin: float | None = None
    seed: int = 0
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

    @cached_property
    def test(self) -> RandomizationResult:
        """The paper's test of the sharp null, without covariates."""
        return randomization_test(self.trial, alternative=self.alternative, **self._ranks)

    @cached_property
    def estimate(self) -> EffectEstimate:
        """The Mann–Whitney effect with its studentized interval, without covariates."""
        options = {"confidence": self.confidence, **self._ranks}
        return estimate_effect(self.trial, method="studentized", **options)

    @cached_property
    def model(self) -> OddsRatio:
        """The common odds ratio, without covariates."""
        return odds_ratio(self.trial, confidence=self.confidence)

    @cached_property
    def cuts(self) -> CutEffects:
        """The effect at each cut of the scale."""
        return cut_effects(self.trial, confidence=self.confidence)

    @cached_property
    def bounds(self) -> EffectBounds:
        """The limits on the shares helped and harmed."""
        return effect_bounds(self.trial.marginals)

    @cached_property
    def null(self) -> NullDistribution:
        """The law of the test's z under the sharp null."""
        return in_z(null_distribution(self.trial, draws=10_000, **self._ranks))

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
    def adjusted(self) -> Adjusted | None:
        """The test, the effect and the odds ratio with covariates; None if the trial has none."""
        if self.terms is None:
            return None
        return adjust(self.trial, self.terms, self.alternative, self.confidence, self.seed)

    @property
    def is_adjusted(self) -> bool:
        """Whether there are covariates, and not all of them were left out."""
        return bool(self.adjusted and self.terms and self.terms.owners)

    @property
    def leading(self) -> "Adjusted | Analysis":
        """Whose `test`, `estimate` and `model` the report leads with."""
        return self.adjusted if self.adjusted and self.is_adjusted else self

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
        cases = extreme_cases(self.trial).items()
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
    def disagreement(self) -> str:
        """Why the leading test and interval seem to say different things; "" if they do not.

        The "tail" of the test may point away from the effect; the two may be at different
        "levels"; or they may differ because only the interval lets each arm have its own "spread"
        (and, with covariates, rests on large samples).
        """
        test, estimate = self.leading.test, self.leading.estimate
        (low, high), rejects = estimate.interval, test.rejects(self.alpha)
        sides = {"greater": low > 0.5, "less": high < 0.5, "two-sided": low > 0.5 or high < 0.5}
        if sides["two-sided"] and not sides[self.alternative]:
            return "tail"
        if math.isnan(low) or rejects == sides[self.alternative]:
            return ""
        if self.levels_match:
            return "spread"
        # The levels can explain it only if the one that found an effect is the more lenient.
        lenient = rejects == (self.two_sided_alpha > 1 - self.confidence)
        if estimate.pvalue is not None:
            lenient &= rejects == (estimate.pvalue < strict_level(self.two_sided_alpha))
        return "levels" if lenient else "spread"

    @property
    def warnings(self) -> list[str]:
        """What puts the results in doubt, or was not done as asked."""
        found = list(self.trial.reading.warnings if self.trial.reading else ())
        if self.terms:
            for name, why in self.terms.left_out.items():
                found.append(f"The covariate “{name}” was left out, as {why}.")
            found += [
                f"The covariate “{name}” differs between the arms more than randomization could "
                "leave it. If treatment can have changed it, the adjusted results are wrong: leave "
                "it out."
                for name in unbalanced(self.terms)
            ]
        if self.margin and not self.levels_match:
            found.append(
                f"Non-inferiority is judged by the {100 * self.confidence:g}% interval, but "
                f"α = {self.alpha:g}, {formats.TAILS[self.alternative]}, implies another level. "
                f"To follow α, as a plan does, give --confidence {1 - self.two_sided_alpha:g}."
            )
        return found

    @property
    def _ranks(self) -> dict[str, Any]:
        return {"statistic": self.statistic, "rng": self.seed}

    def to_dict(self) -> dict[str, Any]:
        """What `ordalt analyze --json` prints."""
        neyman, counts = estimate_effect(self.trial, confidence=self.confidence), plain(self.trial)
        numbers = {
            **self.test.to_dict(),
            "levels": counts["labels"],
            "treated": counts["treated"],
            "control": counts["control"],
            "strata": {
                name: {arm: part[arm] for arm in ("treated", "control")}
                for name, part in counts.get("strata", {}).items()
            },
            "one_arm_strata": counts.get("one_arm_strata", []),
            "effect": neyman.effect,
            "effect_interval": neyman.interval,
            "win_odds": neyman.win_odds,
            "win_odds_interval": neyman.win_odds_interval,
            "confidence": self.confidence,
            "odds_ratio": self.model.odds_ratio,
            "proportional_odds_pvalue": self.model.proportional_odds_pvalue,
            "odds_ratio_interval": self.model.interval,
            "odds_ratio_note": self.model.note,
            "cuts": self.cuts.cuts,
            **self._answers(),
            "missing_cases": {name: case._answers() for name, case in self.extremes.items()},
            "bounds": self.bounds,
            "reading": self.trial.reading,
        }
        return plain(numbers)

    def _answers(self) -> dict[str, Any]:
        return {
            "pvalue": self.test.pvalue,
            "studentized": self.estimate,
            "adjusted": self.adjusted,
            "noninferiority": self.noninferiority,
        }

    def _table(self) -> Table:
        columns: dict[str, Any] = {"Result": self}
        if self.is_adjusted:
            columns = {"Adjusted": self.leading, "Unadjusted": self}
        level = f"({100 * self.confidence:g}% CI)"
        notes = [self.trial.reading.aloud] if self.trial.reading else []
        names = [f"Test, {formats.TAILS[self.alternative]}", f"Mann–Whitney effect {level}"]
        cells = [[*names, f"Cliff's delta {level}", f"Common odds ratio {level}"]]
        for name, found in columns.items():
            each, model = found.estimate, found.model
            effect = formats.bracketed(each.effect, each.interval, formats.chance)
            delta = formats.bracketed(each.cliffs_delta, each.cliffs_delta_interval, formats.signed)
            odds = formats.bracketed(model.odds_ratio, model.interval)
            cells.append([formats.p(found.test.pvalue, self.alpha), effect, delta, odds])
            method = f"{name if self.is_adjusted else 'The'} p-value: {found.test.accuracy}."
            notes.append(" ".join(filter(None, [method, each.caveat, model.note])))
        if rule := self.noninferiority:
            notes.append(
                f"Non-inferiority at the margin {self.margin:g}: {rule.verdict}{rule.but}."
            )
        if self.extremes:
            notes.append("Patients without an outcome are left out, which could bias these.")
        title = "“{}” against “{}”".format(*self.arms)
        return Table.of(title, ["", *columns], zip(*cells, strict=True), notes + self.warnings)


def in_z(null: NullDistribution) -> NullDistribution:
    """The null law in standard deviations, so that its axis is the z that the report prints."""
    sd = null.sd or 1
    return replace(null, values=null.values / sd, observed=null.observed / sd, statistic_name="z")


def analyze(
    trial: Trial | StratifiedTrial,
    *,
    statistic: str = "mann-whitney",
    alternative: str = "two-sided",
    alpha: Number = 0.05,
    confidence: Number = 0.95,
    margin: Number | None = None,
    rng: Seed = 0,
) -> Analysis:
    """Analyse a finished trial, as `ordalt analyze` does.

    Parameters
    ----------
    trial : Trial or StratifiedTrial
        To adjust for covariates, name them in `read_trial`.
    statistic : {"mann-whitney", "van-elteren"}
        With strata, whether ranks are pooled over them or taken within each.
    alternative : {"two-sided", "greater", "less"}
        The test's tail; "greater" means that treatment does better. Intervals are two-sided.
    alpha, confidence : float
        The levels of the test and of the intervals.
    margin : float, optional
        A non-inferiority margin, as a common odds ratio below 1.
    rng : int or Generator
        The seed of any simulation.

    Returns
    -------
    Analysis
        It shows its headline answers, and `to_dict()` is what `--json` prints. Its parts are
        worked out when first asked for: `test`, `estimate`, `model` (the odds ratio), `cuts`,
        `bounds`, `null`, `strata`, `extremes` (for missing outcomes), and `warnings`. `adjusted`
        and `baseline` are None without covariates, and `noninferiority` without a margin.

    Examples
    --------
    >>> analysis = oa.analyze(oa.trials.ALTEPLASE, margin=0.8)
    >>> round(analysis.test.pvalue, 3), round(analysis.estimate.effect, 3)
    (0.047, 0.564)
    >>> analysis.noninferiority.shown
    True
    """
    is_stratified = len(strata_of(trial)) > 1
    if is_stratified and statistic == "van-elteren" and trial.covariates is not None:
        raise ValueError(
            "Covariates are fitted to ranks pooled over the strata, which van Elteren's statistic "
            "does not use. Leave out statistic (--statistic), or the covariates."
        )
    analysis = Analysis(
        trial,
        as_choice(statistic, "statistic", STRATIFIED_STATISTICS),
        as_choice(alternative, "alternative", ALTERNATIVES),
        float(as_share(alpha, "alpha")),
        float(as_share(confidence, "confidence")),
        None if margin is None else as_margin(margin),
        as_seed(rng),
    )
    _ = analysis.terms  # refuses a bad covariate now
    return analysis

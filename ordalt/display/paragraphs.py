"""The generated prose of the two analyst reports."""

from collections.abc import Mapping
from typing import Any

import numpy as np

import ordalt as oa
from ordalt.display.text import Sentence, p_words, say
from ordalt.inference.estimates import EffectEstimate
from ordalt.inference.testing import RandomizationResult
from ordalt.outcomes.numbers import as_fraction
from ordalt.planning.association import PowerRange
from ordalt.planning.sizing import SampleSize

_TAILS = {
    "two-sided": "two-sided",
    "greater": "one-sided (treatment better)",
    "less": "one-sided (treatment worse)",
}
_POPULATIONS = {
    "comonotone": "The enrolled patients were treated as a finite population in which each keeps "
    "the same rank under either arm (the comonotone table). In large trials this is the least "
    "favourable association between a patient's two potential outcomes.",
    "countermonotone": "The enrolled patients were treated as a finite population in which ranks "
    "reverse between the arms (the countermonotone table), a highly favourable association.",
    "superpopulation": "The patients were treated as a random sample from an infinite population.",
}


def arm_names(trial: oa.Trial | oa.StratifiedTrial) -> tuple[str, str]:
    """The arms as the data name them."""
    reading = trial.reading
    return (reading.treated_arm, reading.control_arm) if reading else ("Treated", "Control")


def findings(
    trial: oa.Trial | oa.StratifiedTrial,
    result: RandomizationResult,
    estimate: EffectEstimate,
    alpha: float,
) -> Sentence:
    """The summary of an analysis."""
    treated, control = arm_names(trial)
    kind = "stratified " if isinstance(trial, oa.StratifiedTrial) else ""
    verdict = "rejects" if result.rejects(alpha) else "does not reject"
    lost = trial.reading.missing_treated + trial.reading.missing_control if trial.reading else 0
    return say(
        f"This report compares {trial.treated.sum():,} patients on “{treated}” with",
        f"{trial.control.sum():,} on “{control}”, on a scale from “{trial.labels[0]}” (worst) to",
        f"“{trial.labels[-1]}” (best).",
        f"The {_TAILS[result.alternative]} {kind}Mann–Whitney randomization test gives",
        f"{p_words(result.pvalue)} ({result.accuracy}), so at α = {alpha:g} it {verdict} the",
        "hypothesis that treatment changed nobody's outcome.",
        f"A patient on “{treated}” does better than one on “{control}” with probability",
        f"{estimate.effect:.3f}, ties counting half ({100 * estimate.confidence:g}% confidence",
        f"interval {estimate.interval[0]:.3f} to {estimate.interval[1]:.3f}; 0.5 is no effect).",
        f"Patients left out for a missing outcome: {lost:,}. The test stays valid only if "
        "treatment had no effect on whose outcome went missing."
        if lost
        else "",
        "Everyone has the same outcome, so no assignment could have shown a difference."
        if np.count_nonzero(trial.treated + trial.control) == 1
        else "",
        "Treatment looks harmful because higher numbers were taken as better; if lower is better "
        "on this scale, run again with --lower-is-better."
        if estimate.interval[1] < 0.5 and trial.reading and "higher is" in trial.reading.order
        else "",
        *(trial.reading.notes if trial.reading else ()),
    )


def recommendation(size: SampleSize) -> Sentence:
    """The summary of a plan."""
    return say(
        f"Randomize {size.n_enrolled:,} patients to allow for dropout. The analysis needs"
        if size.n_enrolled > size.n
        else "The trial needs",
        f"{size.n:,} patients with an outcome: {size.n_treated:,} treated and",
        f"{size.n - size.n_treated:,} controls. Its power is then {size.power:.3f}",
        f"({_how(size)}), against a target of {size.target:g}.",
    )


def association_caveat(size: SampleSize, found: PowerRange) -> Sentence:
    """Whether the target still holds at other associations, and when sampling."""
    sampled = found.table["power"].iloc[-1]
    return say(
        "The target is met throughout that range."
        if found.least >= size.target
        else f"At its least favourable point, power is {size.target - found.least:.3f} short of "
        "the target; a larger N would cover that too.",
        "If the patients are instead seen as a random sample from a larger population, their "
        f"make-up varies as well and the power is {sampled:.3f}.",
        "To plan for that, set the association to superpopulation."
        if sampled < size.target
        else "",
    )


def methods(
    marginals: oa.Marginals, origin: str, size: SampleSize, settings: Mapping[str, Any]
) -> Sentence:
    """A sample-size paragraph for a protocol."""
    treated, control = (
        ", ".join(f"{share:.1%}" for share in np.array(arm, dtype=float))
        for arm in (marginals.treated, marginals.control)
    )
    dropout = float(as_fraction(settings["dropout"], "dropout"))
    mixture = (
        "The enrolled patients were treated as a finite population whose potential outcomes "
        f"follow the mixture of Lu, Ding and Dasgupta with {size.association}."
    )
    return say(
        f"The outcome is ordinal with {marginals.n_categories} categories. It will be compared",
        f"between the arms by the exact {_TAILS[settings['alternative']]} Mann–Whitney",
        f"randomization test at the {100 * settings['alpha']:g}% level.",
        f"From the worst category to the best, we expect {control} under control and {treated}",
        f"under treatment, a Mann–Whitney effect of {marginals.mann_whitney_effect:.3f}.",
        origin,
        _POPULATIONS.get(size.association, mixture),
        f"With {size.n:,} patients ({size.n_treated:,} treated, {size.n - size.n_treated:,}",
        f"controls) the power is {size.power:.1%} ({_how(size)}), and it stays at or above",
        f"{100 * size.target:g}% at every multiple of {size.step} up to {size.checked_to:,}.",
        f"Allowing for {100 * dropout:.3g}% dropout, {size.n_enrolled:,} will be randomized."
        if dropout
        else "",
        f"Power was computed with ordalt {oa.__version__}.",
    )


def _how(size: SampleSize) -> str:
    simulated = f"simulated, standard error {size.standard_error:.2g}"
    return "computed exactly" if size.method == "exact" else simulated

"""The analysis report's tables that no result shows by itself."""

from functools import partial

import numpy as np

from ordalt.common import formats
from ordalt.common.showing import Table
from ordalt.inference.testing import SMALLEST_PVALUE
from ordalt.outcomes.trial import StratifiedTrial
from ordalt.toolkit.inference.analysis import Analysis

_MOST_NAMED = 60


def test_in_full(analysis: Analysis) -> Table:
    """The test's numbers in full, to compare with other software."""
    result, facts, note = analysis.test, {}, ""
    if result.z is None:
        facts[f"Statistic: {result.statistic_name}"] = f"{result.statistic:.5g}".replace("-", "−")
    else:
        note = "z is corrected for ties, and not for continuity."
    if result.u is not None and not analysis.stratified:  # a U over all strata is not tested
        facts["U of the treated arm (W in R)"] = f"{result.u:,.1f}".removesuffix(".0")
        note = f"U counts the pairs that the treated patient wins, and half of those tied. {note}"
    tests = {"": result}
    if analysis.is_adjusted:
        tests = {"Unadjusted: ": result, "Adjusted: ": analysis.leading.test}
    for name, each in tests.items():
        bound = "below " if each.pvalue <= SMALLEST_PVALUE else ""
        if each.z is not None:
            facts[f"{name}z"] = f"{each.z:.3f}".replace("-", "−")
        facts[f"{name}p-value, {analysis.tail}"] = f"{bound}{each.pvalue:.5g}"
        facts[f"{name}method" if name else "Method"] = each.accuracy
    return Table.of_facts("The test in full", facts, [note])


def missing(analysis: Analysis) -> Table:
    """The leading results under each extreme way of filling in the missing outcomes."""
    header = ["Missing outcomes", f"Test, {analysis.tail}"]
    own = analysis.leading.own_effect
    name = own.name.capitalize() if own else "Mann–Whitney effect"
    header.append(f"{name} ({100 * analysis.confidence:g}% CI)")
    if analysis.margin:
        header += ["Common odds ratio", f"Non-inferiority at {analysis.margin:g}"]
    rows, notes = [], []
    for name, case in analysis.extremes.items():
        test, estimate = case.leading.test, case.leading.estimate
        row = [f"All {name} treatment", formats.p(test.pvalue, analysis.alpha)]
        effect = formats.bracketed(estimate.effect, estimate.interval, formats.chance)
        row.append(case.leading.own_effect.bracketed if case.leading.own_effect else effect)
        if verdict := case.noninferiority:
            model, show = case.leading.model, partial(formats.ratio, threshold=verdict.margin)
            row += [formats.bracketed(model.odds_ratio, model.interval, show), verdict.verdict]
            if verdict.doubts:
                notes.append(f"“All {name}”: {verdict.verdict}{verdict.but}.")
            if model.note:
                notes.append(f"“All {name}”: {model.note}")
        if test.method != "exact":
            notes.append(f"The test for “all {name}”: {test.accuracy}.")
        rows.append(row)
    harm = ", and a small p-value can mean harm" if analysis.alternative == "two-sided" else ""
    worst, best = "worst outcome", "best"
    if own and not analysis.chosen.direction:
        worst, best = "lowest score", "highest"
    meaning = (
        f"Against: missing treated patients get the {worst}, and missing controls the {best}. "
        f"For: the reverse. These are extremes of the outcomes{harm}."
    )
    return Table.of(
        "Adjusted results" if analysis.is_adjusted else "", header, rows, [meaning, *notes]
    )


def strata(analysis: Analysis) -> Table:
    """The strata in a few numbers, which give away nobody's outcome."""
    trial = analysis.trial
    if not isinstance(trial, StratifiedTrial):
        raise ValueError("This trial has no strata to describe; name them in read_trial.")
    sizes, lone, note = [part.n for part in trial.strata.values()], trial.one_arm_strata, ""
    facts = {
        "Strata": f"{len(sizes):,}",
        "Patients in a stratum: least, median, most": (
            f"{min(sizes):,}; {np.median(sizes):,g}; {max(sizes):,}"
        ),
    }
    if lone:
        total = formats.patients(sum(trial.strata[name].n for name in lone))
        facts["Strata with outcomes in one arm only"] = f"{len(lone):,}, with {total}"
        more = f" and {len(lone) - _MOST_NAMED:,} more" if len(lone) > _MOST_NAMED else ""
        note = (
            f"With one arm only: {', '.join(f'“{name}”' for name in lone[:_MOST_NAMED])}{more}. "
            "Such a stratum is kept in the counts and in any pooled ranks, and adds nothing to the "
            "comparison."
        )
    return Table.of_facts("", facts, [note])

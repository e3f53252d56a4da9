"""What the analysis report says."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

import ordalt as oa
from ordalt.common import formats
from ordalt.display.text import Sentence, say
from ordalt.engine.nulls.statistics import MannWhitney, VanElteren, or_better
from ordalt.inference.estimates import EffectEstimate
from ordalt.outcomes.trial import strata_of
from ordalt.toolkit.inference.analysis import DOUBTFUL_MODEL, Analysis
from ordalt.toolkit.inference.odds import OddsRatio
from ordalt.toolkit.inference.scores import OwnEffect
from ordalt.toolkit.inference.terms import is_numeric

_MOST_NUMBERS_LISTED = 12
_INTERVALS = {
    "Newcombe": "by Newcombe's method",
    "Neyman": "from each arm's own variance",
    "jackknife": "by the jackknife",
}


def scope(analysis: Analysis) -> Sentence:
    """Who is compared and on what scale, with whatever the reader must know about the file."""
    trial, (treated, control) = analysis.trial, analysis.arms
    strata = f", within {len(strata_of(trial)):,} strata" if analysis.stratified else ""
    worst, *between, best = (f"“{label}”" for label in trial.labels)
    scale = f"It takes {worst} as the worst outcome and {best} as the best."
    if source := trial.reading.scale_source if trial.reading else "":
        if len(between) > _MOST_NUMBERS_LISTED and not any(map(str.isalpha, "".join(between))):
            between = ["…"]
        whole = ", ".join([worst, *between, best])
        scale = f"From worst to best the scale is {whole}; this order comes from {source}."
    adjusted = ""
    if names := _listed(_used(analysis)):
        adjusted = f"The results are adjusted for {names}, with the unadjusted ones beside them."
    return say(
        f"This report compares {formats.patients(trial.treated.sum())} on “{treated}” with",
        f"{trial.control.sum():,} on “{control}”{strata}.",
        scale,
        adjusted,
        _unobserved(analysis),
        *(f"Warning: {warning}" for warning in analysis.warnings),
    )


def test(analysis: Analysis) -> Sentence:
    """What the randomization test says."""
    result, alpha = analysis.leading.test, analysis.alpha
    verdict, doubts = "rejects", []
    if not result.rejects(alpha):
        verdict, nor = "does not reject", ", nor that it is no worse" if analysis.margin else ""
        doubts.append(f"That does not show that treatment has no effect{nor}.")
    elif not analysis.chosen.direction:
        doubts.append("It shows a difference, and not which arm is the better.")
    if not analysis.tests_the_effect:
        doubts.append(f"Its statistic is {analysis.chosen.meaning(analysis.trial.labels)}.")
        if shares := _shares(analysis):
            doubts.append(f"{shares} Its own interval, below, does not allow for being picked.")
    if analysis.is_adjusted:
        plain = analysis.test
        doubts.append(f"Unadjusted, {formats.p(plain.pvalue, alpha)} ({plain.accuracy}).")
    if np.count_nonzero(analysis.trial.treated + analysis.trial.control) == 1:
        doubts.append("Everyone has the same outcome, so no assignment could show a difference.")
    if _unobserved(analysis):
        doubts.append(
            "The test is valid only if treatment had no effect on whose outcome went missing."
        )
    return say(
        f"The {_test_name(analysis)} gives {formats.p(result.pvalue, alpha)} ({result.accuracy}).",
        f"At α = {alpha:g} it {verdict} the hypothesis that treatment changed nobody's outcome.",
        *doubts,
        lead="Did treatment change anyone's outcome?",
    )


def effect(analysis: Analysis) -> Sentence:
    """The size of the effect, first as the test measures it, and why they disagree if they do."""
    if not (own := analysis.leading.own_effect):
        return say(_by_ranks(analysis).text, lead="By how much?")
    (treated, control), level = analysis.arms, analysis.confidence
    words = [own.caveat]
    if not math.isnan(own.estimate):
        shares = f"{_adjusted(analysis)}{own.name}, “{treated}” less “{control}”,"
        how = f"; large-sample, {_INTERVALS[own.method]}" if own.interval[0] < math.inf else ""
        words.insert(0, f"The {shares} is {_sized(own, level, how)}.")
    if not analysis.is_adjusted:
        words.insert(0, _shares(analysis))
    words.append(_disagreement(analysis))
    if analysis.is_adjusted and analysis.own_effect:
        words.append(f"Unadjusted, it is {_sized(analysis.own_effect, level)}.")
    ends = [_sized(each, level) for each in _own_extremes(analysis)]
    whole = say(_by_ranks(analysis).text, lead="And over the whole scale?")
    return _Paragraphs.of(say(*words, _at_the_extremes("it", ends), lead="By how much?"), whole)


def _by_ranks(analysis: Analysis) -> Sentence:
    estimate, (treated, control) = analysis.leading.estimate, analysis.arms
    peer = " in the same stratum" if _is_van_elteren(analysis) else ""
    leaning = f"“{treated if estimate.effect > 0.5 else control}”"
    if math.isclose(estimate.effect, 0.5):
        leaning = "neither arm"
    if estimate.interval[0] <= 0.5 <= estimate.interval[1]:
        leaning += "; the interval allows either arm to be the better"
    delta = formats.limits(estimate.cliffs_delta_interval, estimate.confidence, formats.signed)
    unadjusted = uneven = ""
    if analysis.model_doubt and not analysis.margin:  # a margin's verdict has just said so
        uneven = f"One number does not describe the whole scale, since {analysis.model_doubt}."
    if analysis.is_adjusted:
        turned = ", so adjustment reverses the direction" if analysis.is_reversed else ""
        unadjusted = f"Unadjusted, the probability is {_chance(analysis.estimate)}{turned}."
        unadjusted = say(unadjusted, analysis.estimate.caveat).text
    if math.isnan(estimate.effect):
        return say(estimate.caveat, unadjusted)
    ends = [_chance(case.leading.estimate) for case in analysis.extremes.values()]
    return say(
        f"A patient on “{treated}” does better than one on “{control}”{peer} with probability",
        f"{formats.chance(estimate.effect)}, ties counting half",
        f"({formats.limits(estimate.interval, estimate.confidence)}{_basis(analysis)}).",
        estimate.caveat,
        f"An even chance is 0.5, so the estimate favours {leaning}.",
        uneven,
        "" if analysis.own_effect else _disagreement(analysis),
        "On the scale of Cliff's delta, or the rank-biserial correlation, the effect is",
        f"{formats.signed(estimate.cliffs_delta)} ({delta}); the win odds are",
        f"{formats.bracketed(estimate.win_odds, estimate.win_odds_interval)}.",
        unadjusted,
        _other_weights(analysis),
        ""
        if analysis.own_effect
        else _at_the_extremes(f"the {_adjusted(analysis)}probability", ends),
    )


def noninferiority(analysis: Analysis) -> Sentence:
    """The verdict at the margin; empty if there is no margin."""
    if (found := analysis.noninferiority) is None:
        return say()
    model, margin, lead = analysis.leading.model, found.margin, "Is treatment no worse?"
    if found.shown is None:
        lacking = f"There is no verdict at the margin of {margin:g}, since it needs an odds ratio."
        return say(lacking, model.note, lead=lead)
    show, upper, meaning = partial(formats.ratio, threshold=margin), model.interval[1], ""
    if upper < margin:
        meaning = "The whole interval lies below it, which points to a harm larger than it allows."
    elif upper < 1 and not found.shown:
        meaning = (
            "The interval lies below 1, so treatment seems worse, but perhaps within the margin."
        )
    elif not found.shown:
        meaning = (
            "That does not show that treatment is inferior: the interval also holds odds ratios "
            "above the margin."
        )
    elif upper < 1:
        meaning = (
            "The interval lies below 1, so treatment seems worse, but by less than the margin."
        )
    return say(
        f"Non-inferiority is {found.verdict}{found.but}.",
        f"The common odds ratio{_adjusted_for(analysis)} is {show(model.odds_ratio)}",
        f"({formats.limits(model.interval, model.confidence, show)}), and its lower limit is",
        f"{'above' if found.shown else 'not above'} the margin of {margin:g}.",
        meaning,
        "This is a large-sample rule that rests on the proportional-odds model, at the one-sided",
        f"{50 * (1 - model.confidence):.3g}% level.",
        model.note,
        lead=lead,
    )


def odds_ratio(analysis: Analysis) -> Sentence:
    """The common odds ratio, and whether its model fits."""
    (treated, control), model, plain = analysis.arms, analysis.leading.model, analysis.model
    words, unadjusted = [model.note], []
    if not math.isnan(model.odds_ratio):
        words = [
            f"In a proportional-odds model{_adjusted_for(analysis) or ','} the common",
            f"odds ratio for a better outcome on “{treated}” than on “{control}” is",
            f"{formats.ratio(model.odds_ratio)} ({_ratio_limits(model)}; model-based, with a",
            "large-sample Wald interval).",
            model.note,
            _model_check(model),
        ]
    if analysis.is_adjusted and not math.isnan(plain.odds_ratio):
        unadjusted = [
            f"Without the covariates, the common odds ratio is {formats.ratio(plain.odds_ratio)}",
            f"({_ratio_limits(plain)}).",
            plain.note,
        ]
        before, after = (round(math.log(each.odds_ratio), 2) for each in (plain, model))
        if before * after < 0:
            unadjusted.append(
                "Adjustment reverses its direction: the arms differ in the covariates."
            )
        elif abs(after) > abs(before):
            unadjusted.append(
                "The two differ in meaning: the adjusted one compares patients who are alike in "
                "the covariates, so it usually lies further from 1, even in balanced arms."
            )
    return say(*words, *unadjusted)


def covariates(analysis: Analysis) -> Sentence:
    """How each covariate entered the fits; empty if there are none."""
    if analysis.trial.covariates is None:
        return say()
    values, words = analysis.trial.covariates.values, []
    numbers = [name for name in _used(analysis) if is_numeric(values[name])]
    if numbers:
        words.append(f"The fit takes {_listed(numbers)} as numbers, with a linear effect.")
    if categories := [name for name in _used(analysis) if name not in numbers]:
        words.append(f"The values of {_listed(categories)} are taken as categories.")
    if _has_gaps(analysis):
        words.append(
            "No patient was dropped for a missing covariate: gaps were filled without regard to "
            "the arm, and marked by an indicator."
        )
    return say(*words)


def benefit(analysis: Analysis) -> Sentence:
    """How many were helped and harmed, as far as the two distributions can say."""

    def span(*shares: float) -> str:
        least, most = (f"{share:.0%}" for share in sorted(shares))
        return least if least == most else f"from {least} to {most}"

    harmed = span(*(1 - spared for spared in analysis.bounds.no_harm))
    return say(
        "If the observed distributions were the true ones, treatment would help",
        f"{span(*analysis.bounds.benefit)} of patients, and harm {harmed}. These are logical",
        "limits and not confidence intervals: they leave out the play of chance.",
        "Here each stratum counts by its size." if analysis.stratified else "",
    )


@dataclass(frozen=True, repr=False)
class _Paragraphs(Sentence):
    parts: tuple[Sentence, ...] = ()

    @classmethod
    def of(cls, *parts: Sentence) -> Sentence:
        return cls("\n\n".join(map(repr, parts)), parts=parts)

    def _repr_html_(self) -> str:
        return "".join(part._repr_html_() for part in self.parts)


def results(analysis: Analysis) -> Sentence:
    """Methods and Results for a paper; by the rank test, 170 words at most with short names."""
    methods, found = _methods(analysis).text, _findings(analysis).text
    return _Paragraphs.of(say(methods, lead="Methods."), say(found, lead="Results."))


def _methods(analysis: Analysis) -> Sentence:
    test, estimate = analysis.leading.test, analysis.leading.estimate
    reading, labels = analysis.trial.reading, analysis.trial.labels
    outcome = f" “{reading.outcome_column}”" if reading and reading.outcome_column else ""
    strata, scores = "", "ranks (Mann and Whitney 1947)"
    if analysis.stratified:
        strata = f" stratified by {_listed(reading.strata_columns)}" if reading else " in strata"
        scores = (
            "ranks within strata (van Elteren 1960)"
            if _is_van_elteren(analysis)
            else f"pooled {scores}"
        )
    effect = f"had a studentized interval ({estimate.assignments}; after Neubert and Brunner 2007)"
    alike, by_ranks = _adjusted_for(analysis), isinstance(analysis.chosen, MannWhitney)
    name = "randomization test" if by_ranks else analysis.chosen.test_name(labels)
    if analysis.is_adjusted:
        terms = f"{'strata, ' if strata else ''}{_listed(_used(analysis))}"
        gaps = ", with missingness indicators" if _has_gaps(analysis) else ""
        response = "pooled ridits" if by_ranks else "the outcome's score"
        scores = f"residuals from regressing {response} on {terms}{gaps} (Rosenbaum 2002)"
        effect = "was ½ plus the arm's coefficient when added (jackknife interval; Tukey 1958)"
        if not by_ranks:
            effect = "came likewise from a fit of the ridits (jackknife interval; Tukey 1958)"
        alike = ", adjusted likewise,"
    model = f"common odds ratio (McCullagh 1980){alike}"
    rule = f"The {model} had a Wald interval."
    if analysis.margin:
        rule = f"For non-inferiority, the {model} needed a Wald interval above {analysis.margin:g}."
    how = f"{test.draws:,} draws" if test.draws else test.accuracy.partition(",")[0]
    tested = f"A {analysis.tail} {name}{strata} (α = {analysis.alpha:g}; {how}) used {scores}."
    if not by_ranks:
        fit = f", on {scores}" if analysis.is_adjusted else ""
        tested = f"We made a {analysis.tail} {name}{',' if strata else ''}{strata}{fit} "
        tested += f"(α = {analysis.alpha:g}; {how})."
        if own := analysis.leading.own_effect:
            weights = ", with Mantel–Haenszel weights," if strata else ""
            source = " was the arm's coefficient when added, and" if fit else weights
            tested += f" The {own.name}{source} had an interval {_INTERVALS[own.method]}."
        elif analysis.chosen.title(labels):
            tested += f" Its statistic was {analysis.chosen.meaning(labels)}."
    is_seeded = test.draws or estimate.draws or analysis.test.draws
    return say(
        f"The outcome{outcome} had {len(labels)} levels, “{labels[0]}” (worst) to “{labels[-1]}”.",
        tested,
        f"The {'' if by_ranks else 'Mann–Whitney '}effect, a treated participant's chance of",
        f"outranking a control (ties half), {effect}.",
        rule,
        f"We used ordalt {oa.__version__}{f' (seed {analysis.seed})' if is_seeded else ''}.",
    )


def _findings(analysis: Analysis) -> Sentence:
    trial, (treated, control), alpha = analysis.trial, analysis.arms, analysis.alpha
    estimate, plain, model = analysis.leading.estimate, analysis.estimate, analysis.leading.model
    narrow = ", perhaps too narrow" if "too narrow" in estimate.caveat else ""
    effect = f"The Mann–Whitney effect was {_chance(estimate, narrow)}"
    if estimate.interval[0] > 0.5 or estimate.interval[1] < 0.5:
        effect += f", favouring {'treatment' if estimate.effect > 0.5 else 'control'}"
    kind = "randomization" if analysis.alternative == "two-sided" else "one-sided"
    tested, before = f"{kind} {formats.p(analysis.leading.pvalue, alpha)}", ""
    ends = [_probability(case.leading.effect) for case in analysis.extremes.values()]
    unadjusted, is_reversed = formats.chance(plain.effect), analysis.is_reversed
    ranks, name = f"{effect}.", _test_name(analysis)
    if (own := analysis.leading.own_effect) and (bare := analysis.own_effect):
        at = f" at {or_better(trial.labels, cut)}" if (cut := analysis.deciding_cut) else ""
        effect = f"The {_adjusted(analysis)}{own.name}{at} was {_sized(own, analysis.confidence)}"
        ends = [_sized(each) for each in _own_extremes(analysis)]
        unadjusted, is_reversed = _sized(bare), own.estimate * bare.estimate < 0
    elif analysis.tests_the_effect:
        ranks = ""
    else:
        effect, tested = f"The {name} gave {formats.p(analysis.leading.pvalue, alpha)}", ""
    if analysis.is_adjusted:
        before = f" ({'reversed from ' if is_reversed else ''}unadjusted {unadjusted}, "
        before += f"{formats.p(analysis.test.pvalue, alpha)})"
    effect += f"{'; ' if tested else ''}{tested}{before}"
    effect += f"; strata disagreed. {ranks}" if _other_weights(analysis) else f". {ranks}"
    effect = effect.strip()
    sizes = f"We analysed {trial.treated.sum():,} participants on “{treated}” and "
    sizes += f"{trial.control.sum():,} on “{control}”"
    extremes = ""
    if trial.reading and ends:
        lost = np.sum(list(trial.reading.unobserved.values()), axis=0)
        sizes += f"; {lost[0]:,} and {lost[1]:,} more lacked outcomes"
        kinds = "differences" if own else "effects"
        extremes = f"With those all against or for treatment, {kinds} were {' or '.join(ends)}."
    show, odds = partial(formats.ratio, threshold=analysis.margin or 1), "could not be estimated"
    if not math.isnan(model.odds_ratio):
        limits = formats.limits(model.interval, model.confidence, show)
        odds = f"was {show(model.odds_ratio)} ({limits}{'; exaggerated' if model.note else ''})"
    alike = "" if analysis.is_adjusted else _adjusted_for(analysis)  # no words to spare for both
    odds = f"{_adjusted(analysis)}odds ratio for a better outcome{alike} {odds}"
    if found := analysis.noninferiority:
        verdict = "had no verdict" if found.shown is None else f"was {found.verdict}"
        return say(f"Non-inferiority {verdict}: the {odds}{found.but}.", effect, f"{sizes}.")
    but = f", but {analysis.model_doubt}" if analysis.model_doubt else ""
    return say(effect, f"The {odds}{but}.", f"{sizes}.", extremes)


def _adjusted(analysis: Analysis) -> str:
    return "adjusted " if analysis.is_adjusted else ""


def _adjusted_for(analysis: Analysis) -> str:
    """What the leading odds ratio allows for, between commas."""
    terms = {"the strata": analysis.stratified, "the covariates": analysis.is_adjusted}
    named = " and ".join(name for name, present in terms.items() if present)
    return f", adjusted for {named}," if named else ""


def _is_van_elteren(analysis: Analysis) -> bool:
    return analysis.stratified and isinstance(analysis.chosen, VanElteren)


def _test_name(analysis: Analysis) -> str:
    chosen, is_van_elteren = analysis.chosen, _is_van_elteren(analysis)
    if isinstance(chosen, VanElteren) and not is_van_elteren:
        chosen = MannWhitney()
    kinds = {"covariate-adjusted": analysis.is_adjusted}
    kinds["stratified"] = analysis.stratified and not is_van_elteren
    name = chosen.test_name(analysis.trial.labels)
    if chosen.sides is not None and analysis.stratified and not analysis.is_adjusted:
        name += " (the Cochran–Mantel–Haenszel test)"
    return " ".join([analysis.tail, *filter(kinds.get, kinds), name])


def _used(analysis: Analysis) -> list[str]:
    return list(dict.fromkeys(analysis.terms.owners)) if analysis.terms else []


def _has_gaps(analysis: Analysis) -> bool:
    known = analysis.trial.covariates
    return known is not None and bool(known.values[_used(analysis)].isna().any(axis=None))


def _listed(names: Iterable[str]) -> str:
    quoted = [f"“{name}”" for name in names]
    return " and ".join(filter(None, [", ".join(quoted[:-1]), *quoted[-1:]]))


def _probability(value: float) -> str:
    return "not estimable" if math.isnan(value) else formats.chance(value)


def _chance(estimate: EffectEstimate, remark: str = "") -> str:
    limits = formats.limits(estimate.interval, estimate.confidence)
    return f"{_probability(estimate.effect)} ({limits}{remark})"


def _sized(own: OwnEffect, level: float | None = None, remark: str = "") -> str:
    """A difference with its unit and, given their level, its limits."""
    if math.isnan(own.estimate):
        return "not estimable"
    limits = f" ({formats.limits(own.interval, level, own.show)}{remark})" if level else ""
    return f"{own.show(own.estimate)}{own.unit}{limits}"


def _shares(analysis: Analysis) -> str:
    """The two shares at the cut that the test took."""
    if not (place := analysis.deciding_cut):
        return ""
    cut, (treated, control) = analysis.cuts.cuts[place - 1], analysis.arms
    how = ", averaged over strata" if analysis.stratified else ""
    return (
        f"{'The' if analysis.own_effect else 'There, the'} share at "
        f"{or_better(analysis.trial.labels, place)} is {cut.treated:.1%} on “{treated}” and "
        f"{cut.control:.1%} on “{control}”{how}."
    )


def _own_extremes(analysis: Analysis) -> list[OwnEffect]:
    return [own for case in analysis.extremes.values() if (own := case.leading.own_effect)]


def _at_the_extremes(what: str, ends: list[str]) -> str:
    if not ends:
        return ""
    return (
        f"If every missing outcome had gone against treatment, {what} would be {ends[0]}; if "
        f"every one had gone for it, {ends[1]}."
    )


def _ratio_limits(model: OddsRatio) -> str:
    return formats.limits(model.interval, model.confidence, formats.ratio)


def _model_check(model: OddsRatio) -> str:
    if math.isnan(check := model.proportional_odds_pvalue):
        return ""
    verdict = "which gives no reason to doubt the model, but does not show that it holds."
    if check < DOUBTFUL_MODEL:
        verdict = (
            "so the odds ratio seems to differ between cuts, and the common one is a rough average."
        )
    return f"A likelihood-ratio check of proportional odds gives {formats.p(check)}, {verdict}"


def _unobserved(analysis: Analysis) -> str:
    if not (reading := analysis.trial.reading):
        return ""
    kinds = {
        "left out for a missing outcome": (reading.missing_treated, reading.missing_control),
        "with no row among those selected, who may be dropouts or outside the selection": (
            reading.no_row_treated,
            reading.no_row_control,
        ),
    }
    return " ".join(
        f"Patients {kind}: {treated + control:,} ({treated:,} on “{reading.treated_arm}” and "
        f"{control:,} on “{reading.control_arm}”)."
        for kind, (treated, control) in kinds.items()
        if treated or control
    )


def _basis(analysis: Analysis) -> str:
    """What goes with the leading interval: its own p-value, or its method."""
    estimate, alpha = analysis.leading.estimate, analysis.alpha
    if analysis.is_adjusted and not math.isnan(estimate.standard_error):
        return "; adjusted, with a large-sample jackknife interval"
    if estimate.pvalue is None:
        return ""
    sided = "" if analysis.alternative == "two-sided" else "two-sided "
    words = f"; {sided}{formats.p(estimate.pvalue, alpha)} against 0.5"
    # Near α, the error of a simulated p-value could decide which side it falls on.
    if abs(estimate.pvalue - alpha) < 3 * estimate.pvalue_standard_error:
        words += f", with Monte Carlo error {estimate.pvalue_standard_error:.1g}"
    return words


def _disagreement(analysis: Analysis) -> str:
    cause, alpha, leading = analysis.disagreement, analysis.alpha, analysis.leading
    if not cause:
        return ""
    if cause == "tail":
        sides = ("benefit", "harm") if analysis.chosen.direction else ("a rise", "a fall")
        sought, seen = sides if analysis.alternative == "greater" else sides[::-1]
        return f"The test is one-sided and looks only for {sought}, but the interval shows {seen}."
    nothing = 0 if leading.own_effect else 0.5
    start = f"The interval leaves out {nothing} but the test does not reject, because"
    if leading.test.rejects(alpha):
        start = f"The test rejects but the interval includes {nothing}, because"
    if cause == "statistic":
        return f"{start} the test has another statistic, and so looks for another difference."
    if cause == "levels":
        sided = "" if analysis.alternative == "two-sided" else "one-sided "
        return (
            f"{start} the interval is two-sided at the {100 * analysis.confidence:g}% level, while "
            f"the test is {sided}at α = {alpha:g}."
        )
    if analysis.is_adjusted:
        return (
            f"{start} their methods differ. The test asks whether anyone was changed, and is valid "
            "at any size. The interval is for the effect on balance; it is approximate, and a few "
            "unusual values of a covariate can widen it."
        )
    if analysis.statistic == "studentized":  # whose two-sided test the interval inverts
        return f"{start} the test takes one tail, and the interval both together."
    ratios = [leading.test.pvalue / alpha]
    if not leading.own_effect and leading.estimate.pvalue is not None:
        ratios.append(leading.estimate.pvalue / analysis.two_sided_alpha)
    advice = "Whether one arm does better on balance is a question for the interval."
    if all(0.5 < ratio < 2 for ratio in ratios):
        advice = "The evidence is borderline."
    return (
        f"{start} the test takes the spread of outcomes to be the same in both arms, as it would "
        f"be if nobody were changed, while the interval lets each arm have its own. {advice}"
    )


def _other_weights(analysis: Analysis) -> str:
    """Says so where another way of combining the strata would turn a clear estimate round."""
    estimate = analysis.estimate
    if not analysis.stratified:
        return ""
    by_size, (low, high) = analysis.trial.marginals.mann_whitney_effect, estimate.interval
    if (by_size - 0.5) * (estimate.effect - 0.5) >= 0 or low <= by_size <= high:
        return ""
    return (
        "Strata count here as they do in the test, by how much they can show. Counted by their "
        f"size they give {formats.chance(by_size)}, the other way, so the effect differs between "
        "strata and no one number describes it well."
    )

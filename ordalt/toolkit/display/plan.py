"""What the planning report says."""

import math

import ordalt as oa
from ordalt.common import formats
from ordalt.common.kinds import MAX_SAMPLE_SIZE
from ordalt.common.showing import Table
from ordalt.common.texts import pasteable
from ordalt.display.text import Sentence, say
from ordalt.planning.assumptions import ASSUMED
from ordalt.planning.findings import crosses
from ordalt.planning.sizing import Design, SampleSize
from ordalt.toolkit.planning.noninferiority import MarginDesign, one_sided_level
from ordalt.toolkit.planning.plan import NOTHING_TO_FIND, Plan

_POPULATIONS = {
    "comonotone": "ranks are the same under either arm (the comonotone table)",
    "countermonotone": "ranks reverse between the arms (the countermonotone table)",
}
_NOT_POWER = "chance of claiming a difference that is not there"
_NOTICEABLE_GAIN = 0.015


def size(plan: Plan) -> Sentence:
    """The summary of a plan: the size that it needs, or what a fixed size can do."""
    design, target = plan.design, plan.goal.target
    if plan.fixed_size:
        return say(*_fixed_size(plan), *_test(plan))
    start, sampled = "The trial needs", ""
    if design.n_enrolled > design.n:
        start = f"Randomize {design.n_enrolled:,} patients to allow for dropout. The analysis needs"
    if design.association == "both":
        sampled = "The size meets the target for both."
    elif design.sampled_power < target:
        sampled = (
            "Future patients are a sample, and for them this size misses the target. To plan for "
            "them too, set the association to “both”."
        )
    return say(
        f"{start} {design.n:,} patients with an outcome: {_arms(design)}.",
        f"Against a target of {100 * target:g}%, its power{_aim(plan)} is {_powers(plan)}.",
        sampled,
        *_test(plan),
    )


def assumptions(plan: Plan) -> Sentence:
    """Where the two distributions came from, and what to beware of in them."""
    marginals, pilot = plan.marginals, plan.stated.pilot
    dominance = "" if marginals.treated_dominates else marginals.explain_dominance()
    harm = marginals.mann_whitney_effect < 0.5 and not crosses(marginals)
    return say(
        plan.assumed.origin,
        plan.read_as,
        "A pilot's estimates are uncertain, and this plan takes them as true." if pilot else "",
        *(f"Warning: {each}" for each in plan.stated.warnings),
        "These distributions favour control." if harm else "",
        dominance,
    )


def association(plan: Plan) -> Sentence:
    """Whether the target still holds at other associations, and when sampling."""
    design, found = plan.design, plan.associations
    if found is None or not isinstance(design, SampleSize):
        return say()
    verdict = "The target is met throughout that range."
    if found.least < design.target:
        verdict = (
            f"At its least favourable point, power is {formats.percent(found.least, design.target)}"
            ", which is short of the target; a larger N would cover that too."
        )
    sampled = "met" if design.sampled_power >= design.target else "missed"
    return say(
        verdict, f"For sampled patients, whose make-up varies as well, the target is {sampled}."
    )


def nearby(plan: Plan) -> Table:
    """N by the large-sample formula, for effects and powers near the plan's."""
    sizes, found = plan.nearby.drop(columns="effect"), plan.recommended
    rows = [
        [name, f"{effect:.3f}", *("–" if math.isnan(n) else f"{n:,.0f}" for n in sizes.loc[name])]
        for name, effect in plan.nearby["effect"].items()
    ]
    if isinstance(found, MarginDesign) and found.warning:
        reason = "The formula for other effects ignores trials with no odds ratio, so would be "
        return Table.of("", (), (), [f"{reason}wrong here. Make a plan for each instead."])
    how = "a large-sample formula"
    if not plan.goal.statistic.has_formula:
        how = "a rough simulation"
    notes = [f"Approximate: by {how}, and before any allowance for dropout."]
    if found:
        source = "simulating the rule" if plan.margin else "the exact test"
        notes[0] += f" The size of {found.n:,} comes from {source}, with safeguards."
        notes[0] += " That can move a size by a few per cent, or by more in a small trial."
    if sizes.isna().any(axis=None):
        notes.append(f"A dash means that no size up to {MAX_SAMPLE_SIZE:,} will do.")
    first = "Odds ratio"
    if plan.assumed.odds_ratio is None:
        first = f"Share of the assumed difference{' from the margin' if plan.margin else ''}"
    header = [first, "Mann–Whitney effect", *(f"N for {100 * each:g}% power" for each in sizes)]
    return Table.of("", header, rows, notes)


def protocol(plan: Plan) -> Sentence:
    """A sample-size paragraph for a protocol."""
    design, goal, marginals = plan.design, plan.goal, plan.marginals
    treated, control = (
        ", ".join(f"{float(share):.1%}" for share in arm)
        for arm in (marginals.treated, marginals.control)
    )
    origin, by = plan.assumed.origin, ""
    if ratio := plan.assumed.odds_ratio:
        origin = plan.assumed.source_of_control
        by = f", by a common odds ratio of {ratio:.4g} for a better outcome,"
    shares = f"{control} under control and{by} {treated} under treatment, a Mann–Whitney effect of "
    shares += formats.chance(marginals.mann_whitney_effect)
    if marginals.treated == marginals.control:
        shares = f"{control} in both arms"
    name = goal.statistic.test_name(marginals.labels)
    source = " (Mann and Whitney 1947)" if goal.is_the_papers_test else ""
    rule = f"The arms will be compared by the exact {plan.tail} {name}{source} at the "
    rule += f"{100 * goal.alpha:g}% level."
    dropout = drawn = ""
    if plan.dropout:
        lost = f"{float(100 * plan.dropout):.3g}%"
        dropout = f"Allowing for {lost} dropout, {design.n_enrolled:,} will be randomized."
    if isinstance(design, MarginDesign):
        rule, drawn = _margin_rule(plan), f"{design.draws:,} simulated trials, "
    is_drawn = design.finite_standard_error or design.sampled_standard_error
    seed = f" ({drawn}seed {plan.seed})" if is_drawn else ""
    return say(
        f"The analysis will include {design.n:,} participants ({_arms(design)}).",
        dropout,
        f"The {_NOT_POWER if plan.is_blind else 'power'} is {_powers(plan, pasted=True)}.",
        rule,
        f"Over the outcome's {marginals.n_categories} levels, “{marginals.labels[0]}” (worst) to",
        f"“{marginals.labels[-1]}”, we assume {shares}.",
        "" if origin == ASSUMED else origin,
        _false_claims(plan),
        f"We used ordalt {oa.__version__}{seed}.",
    )


def analysis_command(plan: Plan) -> Sentence:
    """The command that will make the planned test on the finished trial."""
    data = "FILE --arm COLUMN --outcome COLUMN --treated-arm VALUE"
    return say(f"ordalt analyze {data} {pasteable(plan.analysis_options)} --out report")


def _fixed_size(plan: Plan) -> list[str]:
    design, found, needed = plan.design, plan.detectable, plan.recommended
    goal, whom = f"{100 * plan.goal.target:g}% power", "with an outcome"
    if design.n_enrolled > design.n:
        whom = f"randomized, of whom {design.n:,} are expected to give an outcome"
    detected = "" if plan.margin else f"No plausible odds ratio gives this many patients {goal}."
    if found:
        kind = "harm" if found.odds_ratio < 1 else "benefit"
        among = (
            "a finite population" if found.sampled_power < plan.goal.target else "sampled patients"
        )
        detected = (
            f"The smallest {kind} that this size detects with {goal}, for {among}, is a common "
            f"odds ratio of {formats.ratio(found.odds_ratio)}."
        )
    words = [f"The size is fixed at {design.n_enrolled:,} patients {whom}: {_arms(design)}."]
    if plan.is_blind:
        words += [NOTHING_TO_FIND, f"That chance is {_powers(plan)}.", detected]
    elif plan.stated.has_effect:
        words += [f"For the assumed effect its power{_aim(plan)} is {_powers(plan)}.", detected]
    else:
        words += [detected, f"There its power is {_powers(plan)}."]
    if design.rounding_gain > _NOTICEABLE_GAIN:
        words.append(
            f"About {100 * design.rounding_gain:.0f} points of the finite population's power come "
            "from rounding the distributions to whole patients."
        )
    if needed:
        words.append(
            f"For {goal} at the assumed effect, plan for {needed.n:,} patients with an outcome."
        )
    return words


def _test(plan: Plan) -> list[str]:
    """Any test but the usual one, in words."""
    if not plan.noninferiority:
        test, marginals = plan.goal.statistic, plan.marginals
        shows = "" if test.direction else "A rejection would show a difference, not a benefit."
        if not plan.is_blind and test.direction * (test.limit(marginals) or 0) < -1e-12:
            shows = "By this test treatment does worse, so that is the power to show a harm."
        name = f"The test is the {plan.tail} {test.test_name(marginals.labels)}."
        return ["" if plan.goal.is_the_papers_test else name, shows]
    return [
        _margin_rule(plan),
        "Adjusting for a strong covariate would widen that interval, and can lose power.",
        _false_claims(plan),
        *(f"Warning: {warning}" for warning in plan.margin_warnings),
    ]


def _margin_rule(plan: Plan) -> str:
    return (
        "Non-inferiority will be claimed if the two-sided "
        f"{100 * (1 - 2 * one_sided_level(plan.goal)):g}% Wald interval for the unadjusted common "
        f"odds ratio for a better outcome (McCullagh 1980) lies above the margin, {plan.margin:g}."
    )


def _false_claims(plan: Plan) -> str:
    if not (found := plan.noninferiority):
        return ""
    rate = formats.power(found.false_claims, found.standard_error, found.level)
    return (
        f"If the true odds ratio were the margin, the rate of false claims would be {rate}, "
        f"against a nominal {100 * found.level:g}%."
    )


def _aim(plan: Plan) -> str:
    return " to show non-inferiority" if plan.margin else ""


def _arms(design: Design) -> str:
    return f"{design.n_treated:,} treated and {design.n - design.n_treated:,} controls"


def _powers(plan: Plan, *, pasted: bool = False) -> str:
    """Both powers, each with how it was found."""
    design, target = plan.design, plan.goal.target
    sampled = formats.power(design.sampled_power, design.sampled_standard_error, target)
    sampled += (
        f" for {'participants' if pasted else 'patients'} sampled from the assumed distributions"
    )
    if design.finite_power is None:
        return sampled
    finite = formats.power(design.finite_power, design.finite_standard_error, target)
    both = f"{sampled}, and {finite} for a finite population that matches them"
    if design.association == "both" and not pasted:
        return both
    weakest = str(design.finite_association)
    mixture = f"potential outcomes follow Lu, Ding and Dasgupta's mixture at {weakest}"
    return f"{both}, in which {_POPULATIONS.get(weakest, mixture)}"

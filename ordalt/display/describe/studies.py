"""A study in words and tables, for a reader who has not seen the paper."""

from typing import Any

from ordalt.common import formats
from ordalt.common.kinds import MAX_SAMPLE_SIZE
from ordalt.common.options import require
from ordalt.common.showing import Table
from ordalt.display.text import Sentence, say
from ordalt.engine.nulls.statistics import span_of
from ordalt.planning.association import describe_association
from ordalt.planning.findings import Finding, Least, Study
from ordalt.planning.goal import SAMPLED

SHOWS = {"benefit": "a benefit", "harm": "a harm", "either": "a difference", None: "–"}
_MOST_COLUMNS = 5  # of λs, that a phone can show
_TRENDS = {1: "rises", -1: "falls", 0: "hardly changes"}


def study(found: Study) -> dict[str, list[Sentence | Table]]:
    """The paragraphs and tables of each section of a study's page.

    Parameters
    ----------
    found : Study
        From `ordalt.study`.

    Returns
    -------
    dict
        A list for each of "answer", "checks", "assumptions", "curves", "smaller effects", "lambda",
        "powers" and "populations".

    Examples
    --------
    >>> marginals = oa.Marginals([0.2, 0.8], [0.7, 0.3])
    >>> found = oa.study(marginals, "mann-whitney", n_jobs=1, progress=False)
    >>> describe.study(found)["answer"][0]
    Answer. For a power of 0.9, Mann–Whitney needs 46 patients in all to show a benefit...
    """
    require(found, "found", Study)
    cautions = [*caveats(found), *(remarks(found, each) for each in found.findings)]
    return {
        "answer": [
            _answer(found),
            *([_at_the_fixed_size(found)] if found.n else []),
            *(say(caution, lead="Note.") for caution in cautions if caution),
            _comparison(found),
        ],
        "checks": [*_terms(found), *_checks(found)],
        "assumptions": _assumptions(found),
        "curves": [_caption(found)],
        "smaller effects": _smaller_effects(found),
        "lambda": [_trends(found)],
        "powers": [_powers(found, each) for each in _measured(found)],
        "populations": [_populations(found)],
    }


def caveats(found: Study) -> list[str]:
    """What qualifies every statistic's answer."""
    said = []
    if found.harmed:
        shape = "The distributions favour control: treatment is better at no cut of the scale."
        if found.crosses:
            shape = "The distributions cross: treatment is better at one cut and worse at another."
        said.append(f"{shape} Under treatment {_rise(found, found.harmed)}.")
        if found.crosses and found.marginals.mann_whitney_effect < 0.5:
            said[-1] += " On balance they favour control."
        if found.crosses and any(each.detects == "either" for each in found.findings):
            said[-1] += " A test that shows only a difference may owe its power to that harm."
        if found.marginals.mann_whitney_effect < 0.5 and found.alternative != "less":
            said[-1] += " If you meant a benefit, check the order of the scale."
    elif any(each.fault == "blind" and each.detects == "harm" for each in found.findings):
        said.append(
            "The tests look for a harm, and these distributions show none. To look for a benefit, "
            "set alternative to greater, even where a lower score is better."
        )
    if found.treated_share != 0.5:
        said.append(
            "With unequal arms, a rejection shows that treatment changed some outcomes, and not "
            "always a benefit: a test can reject far more often than α when treatment only spreads "
            "the outcomes out or draws them together. The studentized test guards against that."
        )
    return said


def remarks(found: Study, finding: Finding) -> str:
    """What qualifies one statistic's answer, or why it has none."""
    name, said = name_of(finding), []
    if finding.detects == "harm" and finding.recommended_n:
        what = f": {_rise(found, finding.cut)}" if finding.cut else ""
        said.append(f"The size for {name} is the size to show a harm{what}.")
    if finding.fault == "blind":
        said.append(f"No size will do for {name}, which is blind to this effect. {finding.reason}")
        if not found.n and (worst := found.worst(finding, found.leading_size)):
            said.append(
                f"With {formats.patients(found.leading_size)}, {_claims(found, finding, worst)}"
            )
    elif finding.fault == "beyond":
        said.append(f"{name} needs more than {MAX_SAMPLE_SIZE:,} patients, where the search ends.")
        if finding.formula_n:
            said[-1] = f"{said[-1][:-1]}: about {finding.formula_n:,}, by the large-sample formula."
    elif finding.fault in ("error", "unreached"):
        said.append(f"There is no answer for {name}. {finding.reason}")
    elif finding.fault:
        what = "some of the powers" if finding.recommended_n else "the size"
        said.append(f"We could not work out {what} for {name}. {finding.reason}")
        said.append("That is a limit of this program, and not a finding about the test.")
    if rival := found.close_to(finding):
        least = found.least(finding, rival.recommended_n)
        opening = f"There is little to choose between {name} and {name_of(rival)}"
        if least and least.standard_error:
            opening = f"Simulation error cannot separate {name} from {name_of(rival)}"
        size = formats.patients(rival.recommended_n or 0)
        said.append(f"{opening}: with {size}, {name} has a power of {cell(found, least)}.")
    if finding == found.fewest and finding.title == "Mann–Whitney" and found.has_common_odds_ratio:
        said.append(f"A common odds ratio, as here, is the effect that suits {name} best.")
    least = found.least(finding, finding.recommended_n)
    if least and least.power < found.target:
        said.append(
            f"The size for {name} is held to sampled patients and to the fixed groups that are "
            f"usually the worst. At {_case(least.association)} its power is {cell(found, least)}."
        )
    return " ".join(said)


def _claims(found: Study, finding: Finding, worst: Least) -> str:
    claim = SHOWS[finding.detects or "either"]
    return (
        f"{name_of(finding)} has no effect to find, and its chance of claiming {claim} that is not "
        f"there is up to {cell(found, worst)}, against α = {found.alpha:g}."
    )


def name_of(finding: Finding) -> str:
    """The title as a sentence needs it. A cut's and a function's are users' own words."""
    is_typed = finding.cut or finding.title == finding.statistic
    return f"“{finding.title}”" if is_typed else finding.title


def _rise(found: Study, worst: int) -> str:
    marginals = found.marginals
    before, after = (float(sum(arm[:worst])) for arm in (marginals.control, marginals.treated))
    span = span_of(marginals.labels[:worst])
    return f"the share at “{span}” goes from {100 * before:.3g}% to {100 * after:.3g}%"


def _measured(found: Study) -> list[Finding]:
    return [each for each in found.findings if each.statistic in set(found.powers["statistic"])]


def _digits(found: Study, power: float) -> str:
    return ">\N{NO-BREAK SPACE}0.999" if power > 0.999 else formats.clear_of(power, found.target, 3)


def _rounded(standard_error: float) -> str:
    return f"{max(standard_error, 1e-4):.1g}"


def _error(standard_error: float) -> str:
    return f"SE\N{NO-BREAK SPACE}{_rounded(standard_error)}" if standard_error else "exact"


def cell(found: Study, least: Least | None) -> str:
    """A power, and how it was found."""
    return f"{_digits(found, least.power)} ({_error(least.standard_error)})" if least else "–"


def _answer(found: Study) -> Sentence:
    said: list[str] = []
    whom = " patients with an outcome" if found.dropout else " patients in all"
    lost = f"{float(100 * found.dropout):.3g}% drop" if found.dropout else "none drops"
    for each in found.findings:
        if each.recommended_n:
            size = f"{each.recommended_n:,}{'' if said else whom}"
            shows = SHOWS[each.detects]
            if each.detects == "either" and found.alternative == "two-sided":
                shows += ", whether benefit or harm"
            fewest = ", the fewest," if each == found.fewest else ""
            enrol = f" (randomize {each.n_enrolled:,})" if found.dropout else ""
            said.append(f"{name_of(each)} needs {size}{enrol}{fewest} to show {shows}.")
        elif each.formula_n:
            about = f"about {each.formula_n:,}{whom * bool(found.dropout)}"
            about += ", by the large-sample formula"
            said.append(f"{name_of(each)} needs {about}, to show {SHOWS[each.detects]}.")
    sides = "two-sided" if found.alternative == "two-sided" else "one-sided"
    start = f"For a power of {found.target:g},"
    share = "half" if found.treated_share == 0.5 else f"{float(100 * found.treated_share):.3g}% of"
    return say(
        *([start, *said] if said else [f"{start} no size was found for any test; see below."]),
        f"The tests are {sides} at α = {found.alpha:g},",
        f"{share} the patients are treated, and {lost} out.",
        lead="Answer.",
    )


def _at_the_fixed_size(found: Study) -> Sentence:
    said = []
    for each in found.findings:
        worst, sampled = found.worst(each, found.n), found.sampled(each, found.n)
        if worst and each.fault == "blind":
            said.append(_claims(found, each, worst))
        elif worst and sampled:
            shows = ", for a harm" if each.detects == "harm" else ""
            power, least = (_digits(found, case.power) for case in (sampled, worst))
            lowest = "" if least == power else f" ({least} in the worst fixed group)"
            said.append(f"{name_of(each)} has a power of {power}{lowest}{shows}.")
    whom = f" with an outcome, of {found.n_enrolled:,} randomized" if found.dropout else ""
    return say(*said or ["no power could be worked out."], lead=f"With {found.n:,} patients{whom},")


def needed(finding: Finding) -> str | None:
    """Its size, for a table."""
    if finding.fault == "beyond":
        about = finding.formula_n
        return f"about {about:,} (formula)" if about else f"over {MAX_SAMPLE_SIZE:,}"
    return f"{finding.recommended_n:,}" if finding.recommended_n else None


def _comparison(found: Study) -> Table:
    size, rows = found.n or found.leading_size, []
    for each in found.findings:
        shows = "" if each.fault == "error" or not each.detects else f", for {SHOWS[each.detects]}"
        powers = [cell(found, case(each, size)) for case in (found.sampled, found.worst)]
        if each.fault == "blind":
            shows, powers = "", [f"false claims: {powers[0]}", f"up to {powers[1]}"]
        rows.append([f"{each.title}{shows}", needed(each), *powers])
    note = (
        "Power is the chance that the test rejects. It is given for patients sampled at random, as "
        "in a real trial, and in the worst case described below. A simulated one has its standard "
        "error (SE). The ranking holds for these distributions alone, so try other plausible ones, "
        "and fix the test before seeing the data."
    )
    header = ["Test", "Patients needed", f"Power with {size:,} sampled", "Worst case"]
    return Table.of("", header, rows, [note])


def _terms(found: Study) -> list[Sentence]:
    lambdas = ", ".join(f"{lam:g}" for lam in found.lambdas)
    return [
        say(
            "are a fresh random sample from the two distributions, as those of a future trial",
            "will be. Their mix varies by chance, which lowers a high power, so they often decide",
            "the size.",
            lead="Sampled patients",
        ),
        say(
            "has the two distributions as nearly as whole patients can, and only the assignment",
            "is random. Its power depends on how a patient's outcome under treatment is related",
            "to the same patient's outcome under control, which no trial can reveal. The number λ",
            "sets that relation: at λ = 0 treatment changes as few patients as it can, and at",
            f"λ = 1 the two outcomes are independent. The figures show λ = {lambdas}. In the",
            "comonotone group patients keep their rank under either treatment, and in the",
            "countermonotone one their ranks reverse. The method is from a paper by J. Lu, P. Ding",
            "and T. Dasgupta, “Construction of alternative hypotheses for randomization tests with",
            "ordinal outcomes”.",
            lead="A fixed group of patients",
        ),
    ]


def _checks(found: Study) -> list[Table]:
    rows = []
    for each in found.findings:
        if least := found.least(each, each.recommended_n):
            checked = f"every {each.step:,} up to {each.checked_to:,}"
            power = f"{cell(found, least)}, {_case(least.association)}"
            rows.append([each.title, f"{each.recommended_n:,}", power, checked])
    note = (
        "The power of an exact test rises with N in a saw-tooth. So a size counts only if it, and "
        "the later sizes checked, meet the target for sampled patients and in the comonotone "
        "group, which is Mann–Whitney's worst. Other tests must also meet it at λ = 0, 0.25, 0.5, "
        "0.75 and 1, and in the countermonotone group. A simulated "
        "power must do so by three standard errors, and what a fixed group gains by rounding may "
        "be deducted. So the tables below, which leave out those two groups, can show a "
        "power above the target at a smaller size."
    )
    header = ["Test", "Patients", "Lowest power there", "Sizes checked"]
    return [Table.of("", header, rows, [note])] if rows else []


def _case(association: Any) -> str:
    return "sampled" if association == SAMPLED else describe_association(association)


def _assumptions(found: Study) -> list[Sentence | Table]:
    marginals = found.marginals
    shares = [
        [label, f"{float(treated):.1%}", f"{float(control):.1%}"]
        for label, (treated, control) in zip(marginals.labels, marginals.pairs, strict=True)
    ]
    return [
        Table.of("", ["Outcome, worst first", "Treated", "Control"], shares),
        say(
            "A treated patient does better than a control with probability",
            f"{formats.chance(marginals.mann_whitney_effect)}, ties counting half.",
            marginals.explain_dominance() if marginals.treated != marginals.control else "",
        ),
        say(
            "Each test is an exact randomization test of the hypothesis that treatment changed",
            "nobody's outcome, and rejects when p < α.",
            *(f"The statistic of {name_of(each)} is {each.meaning}." for each in found.findings),
        ),
    ]


def _accuracy(errors: Any) -> str:
    if not errors.max():
        return "Every point is exact."
    return (
        f"Dashed lines have simulated points, with standard errors up to {_rounded(errors.max())}."
    )


def _caption(found: Study) -> Sentence:
    uprights = "A dotted upright marks each size needed that lies within the figure."
    return say(
        "Each line is the power for sampled patients, and its band that of the fixed groups, from",
        "the worst λ to the best. Points are joined by straight lines.",
        uprights if found.findings[0].recommended_n else "",
        _accuracy(found.curves["standard_error"]),
    )


def _smaller_effects(found: Study) -> list[Sentence | Table]:
    if len(found.effects) == 1:
        return [say("The two distributions are equal, so there is no smaller effect to try.")]
    size, shares = found.leading_size, list(found.effects)
    rows, halves = [], []
    for each in found.findings:
        steps = [found.powers_of(each, size, share).set_index("association") for share in shares]
        if any(step.empty for step in steps):
            continue
        sampled = [_digits(found, step.loc[SAMPLED, "power"]) for step in steps]
        worst = [_digits(found, step.loc[list(found.lambdas), "power"].min()) for step in steps]
        rows += [[f"{each.title}, sampled", *sampled], [f"{each.title}, worst λ", *worst]]
        if each.fault != "blind":
            halves.append(f"{sampled[shares.index(0.5)]} for {name_of(each)}")
    rows.append(["Hellinger distance", *(f"{m.hellinger:.3f}" for m in found.effects.values())])
    errors = found.drawn.loc[found.drawn["n"] == size, "standard_error"]
    note = "Columns are shares of the effect. Lines and bands are as in the first figure."
    header = ["", *(f"{share:.0%}" for share in shares)]
    return [
        say(
            f"Keep {formats.patients(size)}, and move the treated distribution in equal steps from",
            "the control one to the one assumed. The Hellinger distance measures how far it has",
            "gone: it is 0 for equal distributions, and 1 for two that share no outcome.",
            f"At half the effect, sampled patients give a power of {'; '.join(halves)}."
            if halves
            else "",
        ),
        Table.of("", header, rows, [f"{note} {_accuracy(errors)}"]),
    ]


def _trends(found: Study) -> Sentence:
    trends = {name_of(each): found.trend(each) for each in found.findings if each.fault != "blind"}
    changes = [
        f"{_TRENDS[trend]} for {name}" for name, trend in trends.items() if trend is not None
    ]
    first, last = found.lambdas[0], found.lambdas[-1]
    change = (
        f"With {formats.patients(found.leading_size)}, from λ = {first:g} to λ = {last:g}, power "
        f"{'; '.join(changes)}."
    )
    return say(
        "This is the paper's Figure 1 for these distributions. Along the top is Cohen's κ, the",
        "agreement beyond chance between a patient's two outcomes.",
        change if changes and first < last else "",
        "So which λ is worst depends on the test." if {1, -1} <= set(trends.values()) else "",
        _accuracy(found.grid["standard_error"]) if len(found.grid) else "",
    )


def _powers(found: Study, finding: Finding) -> Table:
    """A row for each size and a column for each λ; or, if the λs are many, just their range."""
    rows, errors = [], [0.0]
    fits = len(found.lambdas) <= _MOST_COLUMNS
    for n in sorted(set(found.powers["n"])):
        if not (own := found.powers_of(finding, n)).empty:
            own = own.set_index("association").loc[[SAMPLED, *found.lambdas]]
            sampled, *fixed = own["power"]
            cells = [sampled, *(fixed if fits else [min(fixed), max(fixed)])]
            errors.append(own["standard_error"].max())
            mark = "*" if errors[-1] else ""
            rows.append([f"{n:,}{mark}", *(_digits(found, each) for each in cells)])
    first, *others = found.lambdas
    lambdas = [_case(first), *(f"{lam:g}" for lam in others)] if fits else ["worst λ", "best λ"]
    note = f"* Simulated, at least in part, with standard errors up to {_rounded(max(errors))}."
    notes = [note if max(errors) else "All are exact."]
    what = "False claims by" if finding.fault == "blind" else "Power of"
    return Table.of(f"{what} {name_of(finding)}", ["N", "sampled", *lambdas], rows, notes)


def _populations(found: Study) -> Table:
    rows, ends = [], sorted({0, len(found.lambdas) - 1})
    for n, built in found.populations.groupby("n"):
        whole, lambdas = found.marginals.rounded(n), built["lam"][built["rounding"] != "paper"]
        controlled = ", ".join(f"{lam:g}" for lam in lambdas) or "none"
        kappas = (f"{kappa:z.3f}".replace("-", "−") for kappa in built["kappa"].iloc[ends])
        rows.append(
            [
                f"{n:,}{'' if whole == found.marginals else '*'}",
                f"{whole.hellinger:.3f}",
                " to ".join(kappas),
                "all" if len(lambdas) == len(built) else controlled,
            ]
        )
    header = ["N", "Hellinger distance", "κ, along λ", "λs with controlled rounding"]
    note = "* The distributions themselves had to be rounded to whole patients."
    return Table.of("", header, rows, [note if any("*" in row[0] for row in rows) else ""])

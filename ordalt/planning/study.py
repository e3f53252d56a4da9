"""The paper's study on any marginals: each statistic's size, and its power in both of the steps."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ordalt.alternatives.couplings import hellinger_sequence
from ordalt.common.kinds import MAX_SAMPLE_SIZE, Number, Seed
from ordalt.common.lists import one_or_many
from ordalt.common.numbers import arm_sizes, as_share, as_whole
from ordalt.common.options import require
from ordalt.examples.paper import LAMBDAS
from ordalt.inference.choosing import choose_statistic
from ordalt.outcomes.marginals import Marginals
from ordalt.planning.findings import Finding, Study, crosses, ranked
from ordalt.planning.formulas import as_dropout
from ordalt.planning.gauge import SHOWN_DRAWS
from ordalt.planning.goal import Goal, make_goal
from ordalt.planning.grid import Statistics, named_tests
from ordalt.planning.power import MAX_DRAWN_COUNTS, check_statistic
from ordalt.planning.sizing import blindness, completers
from ordalt.planning.work import Work, failed
from ordalt.planning.workers import as_workers, usual_workers

_MOST_LINES = 10  # that a figure can tell apart
_MOST_LAMBDAS = 101
_POINTS, _STEPS = 5, 4  # in the figure of power against N, and from no effect to the assumed one


def study(
    marginals: Marginals,
    statistics: Statistics | None = None,
    *,
    power: float = 0.9,
    n: int | None = None,
    sizes: Iterable[int] | int | None = None,
    lambdas: Iterable[Number] | Number = LAMBDAS,
    treated_share: Number = 0.5,
    alpha: float = 0.05,
    alternative: str = "two-sided",
    scores: Any = None,
    dropout: Number = 0,
    draws: int = SHOWN_DRAWS,
    rng: Seed = 0,
    n_jobs: int | None = -1,
    progress: bool = True,
) -> Study:
    """Compare tests on your own marginals, by the two steps of the paper's Sections 3 and 4.

    For each statistic it finds the size that `sample_size` and `plan` would give for these
    options. It also gives power against N, and at the leading size for smaller effects. A
    statistic that fails costs the others nothing: its finding says why it has no answer.

    Parameters
    ----------
    marginals : Marginals
    statistics : list or dict, optional
        Up to ten, as for `power_grid`. By default Mann–Whitney, Kolmogorov–Smirnov and, if the
        tests are two-sided, χ².
    power : float
        The target.
    n : int, optional
        A fixed number to randomize, at which every statistic's power is given too.
    sizes : list of int, optional
        Up to ten numbers with an outcome, for the grid; by default five that span the answer.
    lambdas : list of float
        Those of the figures and tables. They do not change a size.
    treated_share, alpha, alternative, scores, dropout, rng
        As for `sample_size`.
    draws : int
        The trials behind each simulated power outside the search; at least 1,000.
    n_jobs : int, optional
        As for `power_grid`, but by default it uses up to eight of the machine's cores.
    progress : bool
        Whether to print each stage, how far it has got, and each size as it is found.

    Returns
    -------
    Study
        With `findings`, best first; `results`, their headline numbers; `grid`, as from
        `power_grid`; and `powers`, which has every power. `describe` puts it into words.

    See Also
    --------
    sample_size : One statistic's size.
    power_grid : Powers at sizes of your choice, for several cases.

    References
    ----------
    J. Lu, P. Ding and T. Dasgupta, "Construction of alternative hypotheses for randomization tests
    with ordinal outcomes", Sections 3 and 4.

    Examples
    --------
    >>> marginals = oa.Marginals(treated=[0.1, 0.2, 0.7], control=[0.5, 0.3, 0.2])
    >>> found = oa.study(marginals, ["mann-whitney", "cut:1"], n=40, n_jobs=1, progress=False)
    >>> found.to_frame()[["recommended_n", "detects", "power_at_n"]].round(2)
                  recommended_n  detects  power_at_n
    statistic...
    mann-whitney             36  benefit        0.94
    cut:1                    58  benefit        0.74
    """
    require(marginals, "marginals", Marginals)
    listed = one_or_many(lambdas, "lambdas")
    shares = sorted({as_share(each, "Each λ", closed=True) for each in listed})
    as_whole(len(shares), "The number of λs", most=_MOST_LAMBDAS)
    goal, lost = (
        make_goal(power, treated_share, "both", alpha, alternative, rng),
        as_dropout(dropout),
    )
    enrolled, given = checked_sizes(goal, n, sizes, lost)
    n = enrolled and completers(enrolled, lost)
    draws = as_whole(draws, "draws", least=1000, most=MAX_DRAWN_COUNTS // marginals.n_categories)
    goals, findings = checked_tests(marginals, statistics, scores, goal)
    workers = usual_workers() if n_jobs == -1 else as_workers(n_jobs)
    work = Work(_effects(marginals), goals, shares, lost, draws, workers, progress)

    findings = ranked(work.searched(findings), crossing=crosses(marginals))
    while True:
        if not (n or given or findings[0].recommended_n):
            raise ValueError(
                f"{_reasons(findings)} With no size for any test there is nothing to draw. Change "
                "the effect or the statistics; or give n or sizes, to see the tests at those."
            )
        grid_sizes = given or _sizes_spanning(findings, goal, n)
        leading_size = findings[0].recommended_n or n or grid_sizes[-1]
        table, populations, after = work.measured(findings, grid_sizes, leading_size, n)
        sizes_stand = [each.recommended_n for each in after] == [e.recommended_n for e in findings]
        findings = ranked(after, crossing=crosses(marginals))
        if sizes_stand:  # a function that fails only now loses its size, which may have led
            break
    if table.empty:
        raise ValueError(_reasons(findings))
    has_powers = set(table["statistic"])
    return Study(
        marginals=marginals,
        target=goal.target,
        alpha=goal.alpha,
        alternative=goal.alternative,
        treated_share=goal.treated_share,
        lambdas=tuple(map(float, shares)),
        sizes=tuple(grid_sizes),
        n=n,
        n_enrolled=enrolled,
        dropout=lost,
        leading_size=leading_size,
        findings=sorted(findings, key=lambda each: each.statistic not in has_powers),
        effects=work.effects,
        powers=table,
        populations=populations,
    )


def checked_sizes(goal: Goal, n: Any, sizes: Any, dropout: Number) -> tuple[int | None, list[int]]:
    """The fixed size and those of the grid, each of which must leave a unit in both arms."""

    def read(size: Any, name: str, lost: Number = 0) -> int:
        whole = as_whole(size, name, least=2, most=MAX_SAMPLE_SIZE)
        arm_sizes(completers(whole, lost), None, goal.treated_share)
        return whole

    listed = [] if sizes is None else one_or_many(sizes, "sizes")
    as_whole(len(listed), "The number of sizes", most=_MOST_LINES)
    fixed = None if n is None else read(n, "n", dropout)
    return fixed, sorted({read(each, "Each size") for each in listed})


def checked_tests(
    marginals: Marginals, statistics: Statistics | None, scores: Any, goal: Goal
) -> tuple[dict[str, Goal], list[Finding]]:
    """Each statistic's goal, and all that is known of it before any long work."""
    if statistics is None:
        statistics = ["mann-whitney", "chi-square", "kolmogorov-smirnov"]
        if goal.alternative != "two-sided":
            statistics.remove("chi-square")
    listed = [statistics] if isinstance(statistics, str) or callable(statistics) else statistics
    tests, labels = named_tests(listed, scores), marginals.labels
    as_whole(len(tests), "The number of statistics", most=_MOST_LINES)
    chosen = {str(key): choose_statistic(*tests[key], labels, goal.alternative) for key in tests}
    titles = [statistic.title(labels) for statistic in chosen.values()]
    goals, findings = {}, []
    for (label, statistic), title in zip(chosen.items(), titles, strict=True):
        goals[label] = own = replace(goal, statistic=statistic)
        if not title or titles.count(title) > 1:
            title = label
        cut = None if statistic.sides is None else int(statistic.sides[:, 0].sum())
        finding = Finding(label, title, statistic.meaning(labels), _detects(own, marginals), cut)
        try:
            check_statistic(own.rule(100 * goal.smallest_size), marginals)
        except ValueError as error:
            finding = failed(finding, error)
        else:
            if reason := blindness(own, marginals):
                finding = replace(finding, fault="blind", reason=f"{reason}.")
        findings.append(finding)
    if all(finding.fault == "error" for finding in findings):
        raise ValueError(_reasons(findings))
    return goals, findings


def _detects(goal: Goal, marginals: Marginals) -> str | None:
    """What a rejection would show, under these marginals."""
    if not goal.statistic.direction:
        return "either"
    side = {"greater": 1, "less": -1}.get(goal.alternative)
    if side is None and blindness(goal, marginals):
        return None
    value = side or goal.statistic.limit(marginals) or 0
    return "benefit" if value * goal.statistic.direction > 0 else "harm"


def _reasons(findings: list[Finding]) -> str:
    return " ".join(f"No answer for {each.statistic}. {each.reason}" for each in findings)


def _sizes_spanning(findings: list[Finding], goal: Goal, n: int | None) -> list[int]:
    """Five round sizes with whole arms, up to the largest need that is within thrice the first."""
    needs = [each.recommended_n for each in findings if each.recommended_n] or [n or 0]
    spacing = max(each for each in needs if each <= 3 * needs[0]) / _POINTS
    spacing = max(spacing, goal.smallest_size)
    whole_arms = goal.treated_share.denominator if goal.treated_share.denominator <= spacing else 1
    unit = math.lcm(max(1, 10 ** math.floor(math.log10(spacing)) // 2), whole_arms, goal.block)
    if unit > 1.5 * spacing:  # whole arms matter more than round numbers
        unit = max(whole_arms, goal.block)
    return [k * unit * math.ceil(spacing / unit) for k in range(1, _POINTS + 1)]


def _effects(marginals: Marginals) -> dict[float, Marginals]:
    """The paper's first step, by the share of the assumed effect."""
    if marginals.treated == marginals.control:
        return {1.0: marginals}
    sequence = hellinger_sequence(marginals, steps=_STEPS)
    return {step / _STEPS: each for step, each in enumerate(sequence)}

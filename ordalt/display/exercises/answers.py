"""Each exercise's answer, hint and usual slips.

Students' copies call `check` by key, so a key keeps its question for ever. A changed question gets
a new key, such as "1.1b".
"""

from collections.abc import Callable
from fractions import Fraction
from functools import cache, partial
from typing import Any

import numpy as np

import ordalt as oa
from ordalt.display.exercises.markers import TWO_DECIMALS, Function, Numbers, as_numbers

_ARMS = "The arms are swapped: the treated arm comes first."
_LAMBDA = "λ is turned round: 0 gives the largest κ, and 1 gives independence."
_ONE_TAIL = "That counts one tail; the two-sided test also counts the mirror image."
_TWO_TAILS = "That counts both tails; the one-sided test counts only large values."
_PER_ARM = "That is the size of one arm; N counts both."
_SCORES_HINT = "a score is the number of patients, of both arms, below the category less above it."
_PAIRS_HINT = "list every treated-control pair, and score it 1, ½ or 0."
_DIAGONAL_HINT = "put the smaller of the two shares on the diagonal, then see what each row lacks."

_BOTH_ENDS = oa.Marginals([0.4, 0.2, 0.4], [0.2, 0.6, 0.2])
_THREE_GRADES = oa.Trial([15, 12, 28], [32, 16, 4])
_EIGHT_IN_TRUTH = oa.Population([[1, 0, 0], [2, 1, 0], [1, 2, 1]])
_MARGINALS_3_2 = oa.Marginals([0.2, 0.3, 0.5], [0.4, 0.4, 0.2])
_MARGINALS_3_5 = oa.Marginals([0.1, 0.1, 0.3, 0.5], [0.3, 0.4, 0.2, 0.1])


def _eighths(rng: np.random.Generator, *, dominant: bool = False) -> tuple[Any, ...]:
    """Two marginals with 2 to 6 categories. Eighths often tie, and floats hold them exactly."""
    cuts = np.sort(np.sort(rng.integers(1, 8, (2, rng.integers(1, 6)))), axis=0)
    if not dominant and rng.random() < 0.7:  # a failure at one cut alone is the easiest to miss
        at = rng.integers(cuts.shape[1])
        cuts[:, at] = cuts[::-1, at]
    return tuple(np.diff(np.sort(cuts), prepend=0, append=8) / 8)


def _counts(rng: np.random.Generator) -> tuple[Any, ...]:
    """Two arms with those shares, and usually of different sizes."""
    return tuple((arm * rng.choice([8, 16, 32])).astype(int) for arm in _eighths(rng))


def _saw_teeth(rng: np.random.Generator) -> tuple[Any, ...]:
    """Sizes, powers that may equal the target or never fall short of it, and the target."""
    count, target = rng.integers(4, 13), rng.choice([80, 90])
    gaps = np.append(np.arange(count) - rng.integers(0, count) + rng.integers(-2, 3, count), 5)
    sizes = 2 * (rng.integers(10, 60) + np.arange(count + 1))
    return sizes, (target + gaps.clip(max=9)) / 100, target / 100


def _swapped(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda treated, control: function(control, treated)


def _effect(treated: Any, control: Any, tie: float = 0.5) -> float:
    ties = np.dot(treated, control) / (sum(treated) * sum(control))
    return oa.Marginals.from_counts(treated, control).mann_whitney_effect + (tie - 0.5) * ties


def _dominates(treated: Any, control: Any) -> bool:
    return oa.Marginals.from_counts(treated, control).treated_dominates


def _beats_at_every_cut(treated: Any, control: Any) -> bool:
    return all(np.cumsum(treated / treated.sum() - control / control.sum())[:-1] < 0)


def _u(treated: Any, control: Any) -> float:
    return round((2 * _effect(treated, control) - 1) * sum(treated) * sum(control))


def _gains() -> list[float]:
    pairs = oa.trials.STREPTOMYCIN.marginals.pairs
    return [float(sum(p1 - p0 for p1, p0 in pairs[cut:])) for cut in range(1, len(pairs))]


def _extreme_powers() -> list[float]:
    binary = oa.Marginals.from_counts([20, 20], [30, 10])
    return [oa.power(oa.calibrate(join(binary), 40)).power for join in (oa.max_kappa, oa.min_kappa)]


def _pvalue(treated: Any, control: Any, tail: str = "greater") -> float:
    return oa.randomization_test(oa.Trial(treated, control), alternative=tail).pvalue


def _smallest_trial() -> int:
    return oa.sample_size(oa.Marginals([0, 1], [1, 0]), alpha=0.01, association="comonotone").n


def _lambda_leaving(unchanged: float) -> Numbers:
    def right() -> float:
        traces = [np.trace(oa.mixture(_MARGINALS_3_2, end).matrix) for end in (1, 0)]
        return float(np.interp(unchanged, traces, [1, 0]))

    hint = "the share unchanged is the trace, and it moves in a straight line with λ."
    return Numbers(right, hint, {_LAMBDA: lambda: 1 - right()})


def _failing_tenths() -> int:
    feasible = oa.feasible_lambdas(_MARGINALS_3_2, 20)
    return sum(Fraction(tenth, 10) not in feasible for tenth in range(11))


def _case_3(lam: float = 0) -> oa.Population:
    return oa.calibrate(oa.mixture(oa.paper.CASES[3], lam), 120)


def _binary_power(fail: int, helped: int, succeed: int, tail: str = "two-sided") -> float:
    return oa.power(oa.Population([[fail, 0], [helped, succeed]]), alternative=tail).power


def _size(marginals: oa.Marginals, power: float, hint: str) -> Numbers:
    @cache
    def size(association: str = "both") -> int:
        return oa.sample_size(marginals, power, association=association, progress=False).n

    finite = {"That holds for a finite population only.": partial(size, "comonotone")}
    return Numbers(size, hint, {_PER_ARM: lambda: size() / 2, **finite})


def _share_helped(p1: Any, p0: Any, quantity: str = "benefit") -> tuple[float, float]:
    return getattr(oa.effect_bounds(oa.Marginals(p1, p0)), quantity)


def _treated_residuals(outcomes: Any, covariate: Any, treated: Any, *, ranks: bool = True) -> float:
    scores = np.sign(np.subtract.outer(outcomes, outcomes)).sum(axis=1) if ranks else outcomes
    return (scores - np.polyval(np.polyfit(covariate, scores, 1), covariate))[treated].sum()


def _patients(rng: np.random.Generator) -> tuple[Any, ...]:
    """Outcomes, ages and who is treated."""
    n = rng.integers(6, 12)
    outcomes, ages = rng.integers(0, rng.integers(2, 6), n), rng.integers(20, 80, n)
    return outcomes, ages, rng.permutation(n) < rng.integers(2, n - 1)


def _variance(pooled: Any, n_treated: int) -> float:
    unaffected = oa.Population(np.diag(pooled))
    return oa.null_distribution(unaffected.randomize(n_treated, rng=0)).sd ** 2


def _twins(tail: str) -> float:
    twins = oa.StratifiedTrial({pair: oa.Trial([0, 1], [1, 0]) for pair in range(6)})
    return oa.randomization_test(twins, alternative=tail).pvalue


def _beats_both(marginals: oa.Marginals, n: int, hint: str, statistic: Any) -> str:
    if not callable(statistic):
        raise ValueError("The answer should be a function of (treated, control).")
    units = oa.calibrate(oa.max_kappa(marginals), n)
    rival = max(oa.power(units, statistic=s).power for s in ("mann-whitney", "chi-square"))
    try:
        power, swapped = (
            oa.power(oa.Population(counts), statistic=statistic).power
            for counts in (units.counts, units.counts.T)
        )
    except Exception as error:  # a student's function may fail in any way
        raise ValueError(f"Your function fails: {error}") from None
    if min(power, swapped) <= rival + 1e-9:
        found = f"power {power:.4f}, and {swapped:.4f} with the arms swapped"
        raise ValueError(f"Your statistic has {found}; both must beat {rival:.4f}. Hint: {hint}")
    return f"its power is {power:.4f}"


def _estimate() -> list[float]:
    found = oa.estimate_effect(_THREE_GRADES, method="neyman")
    return [found.effect, *found.interval]


def _is_paradoxical(rows: Any) -> str:
    joint = oa.Joint(as_numbers(rows))
    effect = joint.marginals.mann_whitney_effect
    net_benefit = np.tril(joint.matrix, -1).sum() - np.triu(joint.matrix, 1).sum()
    found = f"effect is {effect:.3f} and the net benefit {net_benefit:.3f}"
    if effect < 0.5 and net_benefit > 1e-9:
        raise ValueError(f"The {found}. The table is transposed: rows are Y(1).")
    if effect <= 0.5 or net_benefit > -1e-9:
        raise ValueError(f"The {found}. Hint: let some go from 0 to 2, and more slip one step.")
    return f"the {found}"


_EFFECT = Function(
    _effect,
    _counts,
    "treated[k] × control[l] pairs have the outcomes k and l.",
    {
        _ARMS: _swapped(_effect),
        "A tie counts as half a win, not as a loss.": partial(_effect, tie=0),
        "A tie counts as half a win, not as a whole one.": partial(_effect, tie=1),
    },
)
_U = Function(
    _u,
    _counts,
    "U is the treated counts times the rank scores of the pooled counts.",
    {_ARMS: _swapped(_u), "That is the square of U; keep the sign.": lambda *arms: _u(*arms) ** 2},
)
_FISHER = Function(
    _pvalue,
    lambda rng: tuple(rng.integers([0, 1], 9, (2, 2))),
    "add the urn's chances for the observed number of treated successes, and all above it.",
    {_TWO_TAILS: partial(_pvalue, tail="two-sided"), f"Wrong tail. {_ARMS}": _swapped(_pvalue)},
)
_VARIANCE = Function(
    _variance,
    lambda rng: (sum(_counts(rng)), int(rng.integers(2, 14))),
    f"N is the sum of the pooled counts, and {_SCORES_HINT}",
    {
        "That is the standard deviation.": lambda *given: _variance(*given) ** 0.5,
        "That draws with replacement.": lambda t, n: _variance(t, n) * (sum(t) - 1) / (sum(t) - n),
    },
)
_HELPED = Function(
    _share_helped,
    _eighths,
    "Δ starts at j = 0, where it is 0; np.cumsum on the reversed shares gives the rest.",
    {
        _ARMS: _swapped(_share_helped),
        "Those bound the share not harmed.": partial(_share_helped, quantity="no_harm"),
    },
)

MARKERS: dict[str, Callable[[Any], str]] = {
    "1.1": _EFFECT.at([1, 0, 2], [0, 1, 1], hint=_PAIRS_HINT),
    "1.1b": _EFFECT.at([0, 1, 2], [1, 2, 1], hint=_PAIRS_HINT),
    "1.2": Numbers(
        _gains,
        "at each cut, take the treated arm's share at or above it, less the control arm's.",
        {_ARMS: lambda: np.negative(_gains())},
    ),
    "1.3": Numbers(
        lambda: 10 * min(_gains()),
        "put the whole rise of 10 at a single cut. Which one?",
        {
            "That is for scores from 0 to 1; these run to 10.": lambda: min(_gains()),
            "That is the largest difference, not the smallest.": lambda: 10 * max(_gains()),
        },
        10 * TWO_DECIMALS,  # ten times an answer to 1.2
    ),
    "1.4": Numbers(_extreme_powers, "rows sum to 20 and 20, and columns to 30 and 10."),
    "1.5": _EFFECT,
    "1.6": Function(
        _dominates,
        _counts,
        "compare the arms' shares, not their counts, at every cut. True is shown as 1.",
        {_ARMS: _swapped(_dominates), "A tie at a cut is safe too.": _beats_at_every_cut},
    ),
    "1.7": Numbers(
        lambda: 10 * (0.6 - 0.4) / (0.55 - 0.3), "write each arm's mean in terms of s, and equate."
    ),
    "2.1": _U.at([1, 1, 3], [2, 2, 1], hint=f"this cell takes U alone; {_SCORES_HINT}"),
    "2.1b": Numbers(
        lambda: [*(_u(unit, [3, 3, 4]) for unit in np.eye(3)), _u([1, 1, 3], [2, 2, 1])],
        _SCORES_HINT,
        {
            "The signs are reversed: take those below less those above.": lambda: [7, 1, -6, -10],
            f"The scores are right. {_ARMS}": lambda: [-7, -1, 6, -10],
            "Those scores use the controls alone; pool both arms.": lambda: [-3, 1, 4, 10],
        },
    ),
    "2.2": _FISHER.at([0, 1, 3], [2, 1, 1], hint="count the U of 10 or more, and divide by 70."),
    "2.3": Numbers(
        _smallest_trial,
        "how many assignments are as extreme as the best possible result?",
        {_PER_ARM: lambda: _smallest_trial() / 2},
    ),
    "2.4": Numbers(
        lambda: oa.power(_EIGHT_IN_TRUTH, alpha=0.1).power,
        "the outer loop uses the true table, and the inner one only what was observed.",
        {_ONE_TAIL: lambda: oa.power(_EIGHT_IN_TRUTH, alpha=0.1, alternative="greater").power},
    ),
    "2.5": _U,
    "2.6": _FISHER,
    "2.7": Numbers(
        lambda: (2 + 1) / (19 + 1),
        "the assignment that really happened counts too, above and below the line.",
        {"That leaves out the assignment that really happened.": lambda: 2 / 19},
    ),
    "3.1": Numbers(
        lambda: oa.Joint([[0.3, 0.1], [0.2, 0.4]]).kappa,
        "c is each row sum times the matching column sum, added up.",
        {"That is the trace; κ also allows for chance agreement.": lambda: 0.3 + 0.4},
    ),
    "3.2": Numbers(lambda: oa.max_kappa(_MARGINALS_3_2).matrix, _DIAGONAL_HINT),
    "3.3": _lambda_leaving(0.5),
    "3.3b": _lambda_leaving(0.6),
    "3.4": Numbers(
        _failing_tenths,
        "give λ as Fraction(k, 10), and compare the row sums with 4, 6 and 10.",
        {"That counts the values that work, not those that fail.": lambda: 11 - _failing_tenths()},
    ),
    "3.5": Numbers(
        lambda: oa.max_kappa(_MARGINALS_3_5).matrix[:, 1],
        "a row's room is its sum less what columns 2 and 3 have put in it.",
        {
            "That shares the leftover equally, and overfills row 2.": lambda: [0, 0.1, 0.15, 0.15],
            "That shares by the row sums; use the room left.": lambda: [0, 0.1, 0.1125, 0.1875],
            "That fills row 2 first; share in proportion to room.": lambda: [0, 0.1, 0.1, 0.2],
            "That is row 1, not column 1: rows are Y(1).": lambda: [0, 0.1, 0, 0],
        },
    ),
    "3.6": Function(
        lambda *arms: oa.max_kappa(oa.Marginals(*arms)).kappa,
        _eighths,
        "the largest trace is the sum of the smaller shares.",
        {"That is the trace; κ also allows for chance.": lambda *arms: np.minimum(*arms).sum()},
    ),
    "3.7": Function(
        lambda p1, p0, lam: oa.mixture(oa.Marginals(p1, p0), lam),
        lambda rng: (*_eighths(rng, dominant=True), rng.integers(0, 11) / 10),
        "np.outer(p1, p0) is the independent table.",
        {_LAMBDA: lambda p1, p0, lam: oa.mixture(oa.Marginals(p1, p0), 1 - lam)},
    ),
    "4.1": Numbers(
        lambda: 0.9 * 0.1 / 0.001**2,
        "solve the formula for the standard error in section 4.2 for B.",
        {"The standard error must be squared.": lambda: 0.9 * 0.1 / 0.001},
        1,
    ),
    "4.2": Numbers(
        lambda: oa.power(_case_3(), 30).power,
        "oa.power takes the number treated as its second argument.",
        {
            "That treats 90, and leaves 30 as controls.": lambda: oa.power(_case_3(), 90).power,
            "That has equal arms.": lambda: oa.power(_case_3()).power,
            _LAMBDA: lambda: oa.power(_case_3(1), 30).power,
            _ONE_TAIL: lambda: oa.power(_case_3(), 30, alternative="greater").power,
        },
    ),
    "4.3": Numbers(
        lambda: oa.power(oa.calibrate(oa.paper.P2, 90)).power,
        "calibrate the table first, and print the result's .power, since it is tiny.",
        tolerance=5e-6,
    ),
    "4.4": partial(_beats_both, oa.paper.CASES[3], 120, "which category does treatment fill?"),
    "4.4b": partial(_beats_both, _BOTH_ENDS, 60, "which category does treatment empty?"),
    "4.5": _size(oa.paper.CASES[2], 0.8, "failure is category 0, so control is (0.8, 0.2)."),
    "4.6": Function(
        _binary_power,
        lambda rng: tuple((2 * rng.integers([1, 3, 1], [5, 8, 5])).tolist()),
        "a helped unit succeeds if treated, and fails if not.",
        {_ONE_TAIL: partial(_binary_power, tail="greater")},
    ),
    "4.7": Function(
        lambda sizes, powers, target: sizes[max(np.flatnonzero(powers < target), default=-1) + 1],
        _saw_teeth,
        "find the last size that falls short; a power equal to the target meets it.",
        {"Power may dip after it first gets there.": lambda n, p, goal: n[np.argmax(p >= goal)]},
    ),
    "4.10": Numbers(
        lambda: [2 * (0.5 * 0.5 + 0.2 * 0.8) - 0.3 * 0.7, 4 * 0.35 * 0.65],
        "follow section 4.5 with 50% and 20% succeeding; under the null, pool the arms.",
        {"The first leaves out Neyman's last term.": lambda: [0.82, 0.91]},
    ),
    "5.1": _VARIANCE.at([2, 2, 4], 4, hint=f"see section 5.1; {_SCORES_HINT}", tolerance=0.05),
    "5.2": Numbers(
        lambda: oa.max_kappa(oa.Marginals([0.2, 0.1, 0.7], [0.1, 0.4, 0.5])).matrix, _DIAGONAL_HINT
    ),
    "5.3": Numbers(
        lambda: _twins("two-sided"),
        "each pair has its own coin. How many of the outcomes of six coins are this extreme?",
        {_ONE_TAIL: lambda: _twins("greater")},
    ),
    "5.4": _is_paradoxical,
    "5.5": _VARIANCE,
    "5.6": _HELPED,
    "5.7": Numbers(
        lambda: (200 + 60) / (200 - 60),
        "first find θ from U, as in section 5.4.",
        {"That is θ; now turn it into odds.": lambda: 260 / 400, _ARMS: lambda: 140 / 260},
    ),
    "5.9": Function(
        _treated_residuals,
        _patients,
        "score everyone by rank, fit one line to both arms, and sum the treated's residuals.",
        {"Fit the rank scores, not the outcomes.": partial(_treated_residuals, ranks=False)},
    ),
    "5.10": Numbers(
        lambda: [0.2 * 0.3**2, 0.8 * 0.45**2],
        "a takes the values 0.2, 0.5 and 0.8, with the treated arm's shares.",
    ),
    "5.11-test": Numbers(
        lambda: oa.randomization_test(_THREE_GRADES).pvalue,
        "print the result's .pvalue, since it is tiny.",
        {_ONE_TAIL: lambda: _pvalue(_THREE_GRADES.treated, _THREE_GRADES.control)},
        5e-8,
    ),
    "5.11-estimate": Numbers(_estimate, "give the effect, then its limits by Neyman's method."),
    "5.11-bound": _HELPED.at(
        *zip(*_THREE_GRADES.marginals.pairs, strict=True), hint="use the formulas of section 5.6."
    ),
    "5.11-plan": _size(
        oa.hellinger_sequence(_THREE_GRADES.marginals, steps=2)[1],
        0.9,
        "the treated marginal is the average of the two that were observed.",
    ),
}

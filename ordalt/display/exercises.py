"""The self-checks. Answers are computed here so that the exercise cells do not give them away."""

from collections.abc import Callable
from fractions import Fraction
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

import ordalt as oa
from ordalt.display.text import Sentence, say
from ordalt.outcomes.options import as_choice

_TWO_DECIMALS = 0.0051
_EIGHT_PATIENTS = oa.Trial([0, 1, 3], [2, 1, 1])
_MARGINALS_3_2 = oa.Marginals([0.2, 0.3, 0.5], [0.4, 0.4, 0.2])

_Marker = Callable[[Any], str | None]  # describes a right answer, and gives None for a wrong one


def check(exercise: str, answer: Any) -> Sentence:
    """Mark an exercise. None means not yet answered; a wrong answer never stops the notebook."""
    marker = _MARKERS[as_choice(exercise, "exercise", list(_MARKERS))]
    if answer is None:
        return say("Not answered yet.")
    try:
        right = marker(answer)
    except ValueError as error:
        return say(f"✗ {error}")
    return say(f"✓ Correct: {right}." if right else "✗ Not yet. Try a smaller case first.")


def _near(expected: Callable[[], Any], tolerance: float = _TWO_DECIMALS) -> _Marker:
    def mark(answer: Any) -> str | None:
        try:
            given = np.array(answer, dtype=float)
        except (TypeError, ValueError):
            raise ValueError("The answer should be made of numbers.") from None
        right = np.array(expected(), dtype=float)
        if given.shape != right.shape:
            size = " × ".join(map(str, right.shape))
            raise ValueError(f"The answer should be {f'{size} numbers' if size else 'one number'}.")
        if not np.allclose(given, right, rtol=0, atol=tolerance):
            return None
        rows = np.atleast_2d(right)
        return "; ".join(
            ", ".join(f"{v:.0f}" if v >= 1000 else f"{v:.3g}" for v in r) for r in rows
        )

    return mark


def _streptomycin_difference(scores: Any) -> float:
    trial = oa.trials.STREPTOMYCIN
    return float(np.dot(scores, trial.treated / trial.n_treated - trial.control / trial.n_control))


def _least_difference() -> float:
    middles = combinations_with_replacement(range(11), 4)
    return min(_streptomycin_difference([0, *middle, 10]) for middle in middles)


def _extreme_powers() -> list[float]:
    binary = oa.Marginals.from_counts([20, 20], [30, 10])
    return [oa.power(oa.calibrate(join(binary), 40)).power for join in (oa.max_kappa, oa.min_kappa)]


def _lambda_leaving_half_unchanged() -> float:
    traces = [np.trace(oa.mixture(_MARGINALS_3_2, end).matrix) for end in (1, 0)]
    return float(np.interp(0.5, traces, [1, 0]))


def _failing_tenths() -> int:
    feasible = oa.feasible_lambdas(_MARGINALS_3_2, 20)
    return sum(Fraction(tenth, 10) not in feasible for tenth in range(11))


def _case_3() -> oa.Population:
    return oa.calibrate(oa.max_kappa(oa.paper.CASES[3]), 120)


def _beats_both(statistic: Any) -> str | None:
    if not callable(statistic):
        raise ValueError("The answer should be a function of (treated, control).")
    yours, *rivals = (
        oa.power(_case_3(), statistic=each).power
        for each in (statistic, "mann-whitney", "chi-square")
    )
    if yours <= max(rivals) + 1e-9:
        raise ValueError(f"Your statistic has power {yours:.4f}, and must beat {max(rivals):.4f}.")
    return f"its power is {yours:.4f}"


def _twins_pvalue() -> float:
    twins = oa.StratifiedTrial({pair: oa.Trial([0, 1], [1, 0]) for pair in range(6)})
    return oa.randomization_test(twins).pvalue


def _is_paradoxical(rows: Any) -> str | None:
    joint = oa.Joint(rows)
    effect = joint.marginals.mann_whitney_effect
    net_benefit = np.tril(joint.matrix, -1).sum() - np.triu(joint.matrix, 1).sum()
    found = f"the effect is {effect:.3f} and the net benefit {net_benefit:.3f}"
    if effect <= 0.5 or net_benefit > -1e-9:
        raise ValueError(f"Not yet: {found}.")
    return found


_MARKERS: dict[str, _Marker] = {
    "1.1": _near(lambda: oa.Marginals.from_counts([1, 0, 2], [0, 1, 1]).mann_whitney_effect),
    "1.2": _near(lambda: [_streptomycin_difference(np.arange(6) >= j) for j in range(1, 6)]),
    "1.3": _near(_least_difference, 10 * _TWO_DECIMALS),  # ten times an answer to 1.2
    "1.4": _near(_extreme_powers),
    "2.1": _near(lambda: oa.null_distribution(oa.Trial([1, 1, 3], [2, 2, 1])).observed),
    "2.2": _near(lambda: oa.randomization_test(_EIGHT_PATIENTS, alternative="greater").pvalue),
    "2.3": _near(lambda: oa.sample_size(oa.Marginals([0, 1], [1, 0]), alpha=0.01).n),
    "2.4": _near(
        lambda: oa.power(oa.Population([[1, 0, 0], [2, 1, 0], [1, 2, 1]]), alpha=0.1).power
    ),
    "3.1": _near(lambda: oa.Joint([[0.3, 0.1], [0.2, 0.4]]).kappa),
    "3.2": _near(lambda: oa.max_kappa(_MARGINALS_3_2).matrix),
    "3.3": _near(_lambda_leaving_half_unchanged),
    "3.4": _near(_failing_tenths),
    "4.1": _near(lambda: np.var([0] + [1] * 9) / 0.001**2, 1),
    "4.2": _near(lambda: oa.power(_case_3(), n_treated=30).power),
    "4.3": _near(lambda: oa.power(oa.calibrate(oa.paper.P2, 90)).power, 5e-6),
    "4.4": _beats_both,
    "5.1": _near(lambda: oa.null_distribution(_EIGHT_PATIENTS).sd ** 2, 0.05),
    "5.2": _near(lambda: oa.max_kappa(oa.Marginals([0.2, 0.1, 0.7], [0.1, 0.4, 0.5])).matrix),
    "5.3": _near(_twins_pvalue),
    "5.4": _is_paradoxical,
}

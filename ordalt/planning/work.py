"""A study's long work, cut into tasks that give the same results on any worker, in any order."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from typing import Any

import pandas as pd

from ordalt.common.kinds import MAX_SAMPLE_SIZE, TooLargeError
from ordalt.engine.power.simulated import tables_evaluated
from ordalt.outcomes.marginals import Marginals
from ordalt.planning.findings import Finding, rivals
from ordalt.planning.gauge import Gauge, Points, tables_in_a_search
from ordalt.planning.goal import SAMPLED, Goal, population_for
from ordalt.planning.progress import progress_bar
from ordalt.planning.sizing import BeyondTheSearchError, settled_size
from ordalt.planning.workers import Task, outcomes

_DRAWN_SECONDS = 0.3  # for the exact powers of one size in a figure
_PAPERS_SECONDS = 1.0  # for U's against λ, which is the paper's own figure
_USUAL_DESIGNS = 12  # in the figures, for each statistic
_UNREACHED = (
    f"No size up to {MAX_SAMPLE_SIZE:,} reached the target. Your function may be blind to this "
    "effect, or need the other tail."
)

_Key = tuple[str, float, int]  # a statistic, the share of the effect, and a size


@dataclass
class Work:
    """`effects` are the marginals by their share of the assumed effect."""

    effects: dict[float, Marginals]
    goals: dict[str, Goal]
    lambdas: list[Fraction]
    dropout: Fraction
    draws: int
    n_jobs: int | None
    progress: bool
    _known: dict[_Key, Points] = field(default_factory=dict)

    def searched(self, findings: list[Finding]) -> list[Finding]:
        """The findings, each with its size or the reason that it has none."""
        found, tasks = {each.statistic: each for each in findings}, {}
        for label, finding in found.items():
            goal, alpha = self.goals[label], self.goals[label].alpha
            drawn = _USUAL_DESIGNS * (len(self.lambdas) + 1) * tables_evaluated(alpha, self.draws)
            forecast = goal.statistic.delay(tables_in_a_search(goal) + drawn)
            self._tell(finding, finding.reason or forecast)
            if not finding.fault:
                search = partial(settled_size, progress=False, look_below=False)
                tasks[label] = self._task(label, search, self.effects[1])
        for label, outcome in self._run(tasks, "Finding the sizes", "tests"):
            goal = self.goals[label]
            if isinstance(outcome, ValueError):
                found[label] = failed(found[label], outcome)
                if found[label].fault == "beyond" and goal.statistic.limit(self.effects[1]) is None:
                    found[label] = replace(found[label], fault="unreached", reason=_UNREACHED)
                self._tell(found[label], found[label].reason)
                continue
            step, settled = outcome
            n = step * settled.answer
            self._known[label, 1, n] = settled.powers
            sizes = {"recommended_n": n, "n_enrolled": goal.enrolled(n, self.dropout)}
            last = step * max(settled.tried)
            found[label] = replace(found[label], step=step, checked_to=last, **sizes)
            self._tell(found[label], f"{n:,} patients.")
        return list(found.values())

    def measured(
        self, findings: list[Finding], sizes: list[int], leading_size: int, n: int | None
    ) -> tuple[pd.DataFrame, pd.DataFrame, list[Finding]]:
        """Every power, the populations of the grid, and the findings with any new fault."""
        found, tasks = {each.statistic: each for each in findings}, {}
        for label, finding in found.items():
            compared = {rival.recommended_n for rival in rivals(finding, findings)}
            quoted = {leading_size, n, finding.recommended_n, *compared}
            designs = [(1.0, size) for size in {*sizes, *quoted} if size]
            designs += [(share, leading_size) for share in self.effects if share < 1]
            for share, size in designs if finding.fault != "error" else ():
                goal, key = self.goals[label], (label, share, size)
                also = goal.associations if share == 1 and size in quoted else ()
                is_papers = goal.is_the_papers_test and share == 1 and size in sizes
                tasks[key] = self._task(
                    label,
                    _points,
                    self.effects[share],
                    size,
                    [*self.lambdas, SAMPLED, *also],
                    self._known.get(key, None if (share, size) == (1, n) else {}),
                    self.draws,
                    _PAPERS_SECONDS if is_papers else _DRAWN_SECONDS,
                )
        # The largest first, and each design's statistics together, to share its populations.
        keys = sorted(tasks, key=lambda key: (-key[2], key[1]))
        done = dict(
            self._run({key: tasks[key] for key in keys}, "Working out the figures", "parts")
        )
        for key in keys:  # in a fixed order, since the first failure is the one named
            if isinstance(done[key], ValueError):
                found[key[0]] = failed(found[key[0]], done.pop(key))
        sound = [label for label in self.goals if found[label].fault != "error"]
        rows = {key: done[key] for label in sound for key in sorted(done) if key[0] == label}
        return _table(rows), _populations(rows, self.lambdas, sizes), list(found.values())

    def _task(self, label: str, function: Callable[..., Any], *arguments: Any) -> Task:
        goal = self.goals[label]
        return Task(partial(_attempt, function, goal, *arguments), goal.statistic)

    def _tell(self, finding: Finding, remark: str) -> None:
        if self.progress and remark:
            print(f"{finding.title}: {remark}", flush=True)

    def _run(self, tasks: dict[Any, Task], stage: str, unit: str) -> Iterator[tuple[Any, Any]]:
        if self.progress and tasks:
            print(f"{stage}.", flush=True)
        with progress_bar(stage, len(tasks), show=self.progress, unit=unit, aloud=True) as bar:
            for outcome in outcomes(tasks, self.n_jobs):
                bar.update()
                yield outcome


def failed(finding: Finding, error: ValueError) -> Finding:
    """A limit of ours leaves any size standing. A function that fails is not to be trusted."""
    if not isinstance(error, TooLargeError) and finding.fault != "error":
        sizeless: Any = dict.fromkeys(
            ["recommended_n", "n_enrolled", "formula_n", "step", "checked_to"]
        )
        return replace(finding, fault="error", reason=str(error), **sizeless)
    if finding.fault:
        return finding
    if isinstance(error, BeyondTheSearchError):
        return replace(finding, fault="beyond", reason=error.cause, formula_n=error.args[0])
    return replace(finding, fault="limit", reason=str(error).partition(" Use method=")[0])


def _attempt(function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except ValueError as error:
        return error


def _points(
    goal: Goal,
    marginals: Marginals,
    n: int,
    associations: list[Any],
    known: Points | None,
    draws: int,
    seconds: float,
) -> Points:
    """What is not yet `known` is found roughly. None asks first for `power_at_size`'s powers."""
    gauge = Gauge(goal, marginals, n)
    known = gauge.reported() if known is None else known
    points = gauge.completed(known, associations, draws, seconds)
    for lam in (each for each in points if isinstance(each, Fraction)):
        built = population_for(marginals, n, lam)
        measures = {"hellinger": built.marginals.hellinger, "kappa": built.kappa}
        points[lam] = points[lam] | measures | {"rounding": built.rounding}
    return points


def _populations(
    done: dict[_Key, Points], lambdas: list[Fraction], sizes: list[int]
) -> pd.DataFrame:
    points = {n: each for (_, share, n), each in done.items() if share == 1 and n in sizes}
    rows = [points[n][lam] | {"lam": float(lam)} for n in sorted(points) for lam in lambdas]
    return pd.DataFrame(rows, columns=["n", "n_treated", "lam", "hellinger", "kappa", "rounding"])


def _table(done: dict[_Key, Points]) -> pd.DataFrame:
    found, rows = ["power", "standard_error", "method"], []
    for key, points in done.items():
        for association, point in points.items():
            name = association if isinstance(association, str) else float(association)
            rows.append((*key, name, *map(point.get, found)))
    return pd.DataFrame(rows, columns=["statistic", "effect", "n", "association", *found])

"""A study's long work, cut into tasks that give the same results on any worker, in any order."""

import pickle
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ordalt.alternatives.calibration import calibrate
from ordalt.alternatives.couplings import mixture
from ordalt.common.kinds import MAX_SAMPLE_SIZE, TooLargeError
from ordalt.outcomes.marginals import Marginals
from ordalt.planning.findings import Finding, rivals
from ordalt.planning.goal import EXACT_SECONDS, SAMPLED, Effort, Goal, Point
from ordalt.planning.power import powers
from ordalt.planning.progress import progress_bar
from ordalt.planning.sizing import TOO_SMALL, search_size

_MOST_WORKERS = 8  # unless more are asked for, since each takes time and memory to start
_SMALLER_SECONDS = 0.25  # for one exact power at a smaller effect
_UNREACHED = (
    f"No size up to {MAX_SAMPLE_SIZE:,} reached the target. Your function may be blind to this "
    "effect, or need the other tail."
)
_USUAL_LOOKS = 10  # at a statistic, for the figures

Points = dict[Any, Point]
_Key = tuple[str, float, int]  # a statistic, the share of the effect, and a size


@dataclass
class Work:
    """`effects` are the marginals by their share of the assumed effect."""

    effects: dict[float, Marginals]
    goals: dict[str, Goal]
    draws: int
    n_jobs: int | None
    progress: bool
    _confirmed: dict[_Key, Points] = field(default_factory=dict)

    def searched(self, findings: list[Finding]) -> list[Finding]:
        """The findings, each with its size or the reason that it has none."""
        found, tasks = {each.statistic: each for each in findings}, {}
        for label, finding in found.items():
            goal = self.goals[label]
            tables = goal.tables_in_a_search() + _USUAL_LOOKS * goal.tables_in_a_look(self.draws)
            delay = "" if finding.fault else goal.statistic.delay(tables)
            for remark in (finding.reason, finding.doubt, delay):
                self._tell(finding, remark)
            if not finding.fault:
                tasks[label] = partial(_search, goal, self.effects[1])
        for label, outcome in self._run(tasks, "Finding the sizes"):
            if isinstance(outcome, ValueError):
                found[label] = failed(found[label], outcome)
                may_be_blind = self.goals[label].statistic.limit(self.effects[1]) is None
                if may_be_blind and str(outcome) == TOO_SMALL:
                    found[label] = replace(found[label], fault="unreached", reason=_UNREACHED)
                self._tell(found[label], found[label].reason)
                continue
            size, points = outcome
            self._confirmed[label, 1, size.n] = points
            steps = {"step": size.step, "checked_to": size.checked_to}
            found[label] = replace(found[label], recommended_n=size.n, **steps)
            self._tell(found[label], f"{size.n:,} patients.")
        return list(found.values())

    def measured(
        self, findings: list[Finding], sizes: list[int], leading_size: int, n: int | None
    ) -> tuple[pd.DataFrame, pd.DataFrame, list[Finding]]:
        """Every power, the populations of the grid, and the findings with any new fault."""
        marginals, found = self.effects[1], {each.statistic: each for each in findings}
        tasks: dict[_Key, Callable[[], Points]] = {}
        for label, finding in found.items():
            if finding.fault == "error":
                continue
            goal = self.goals[label]
            for size in reversed(sizes):  # the longest tasks first
                tasks[label, 1, size] = partial(_grid_points, goal, marginals, size, self.draws)
            compared = {rival.recommended_n for rival in rivals(finding, findings)}
            others = {leading_size, n, *compared} - {finding.recommended_n, *sizes}
            designs = [(1.0, size) for size in others if size]
            designs += [(share, leading_size) for share in self.effects if share < 1]
            for share, size in designs:
                effort = Effort(EXACT_SECONDS if share == 1 else _SMALLER_SECONDS, self.draws)
                design = self.effects[share], size, goal.associations
                tasks[label, share, size] = partial(goal.measure, *design, effort)

        built = partial(_populations, marginals, next(iter(self.goals.values())), sizes)
        outcomes = dict(self._run({**tasks, "populations": built}, "Working out the figures"))
        done = list(self._confirmed.items())
        for key in tasks:  # in their own order, so that the first failure is the one named
            if not isinstance(outcome := outcomes[key], ValueError):
                done.append((key, outcome))
            elif found[key[0]].fault != "error":
                found[key[0]] = failed(found[key[0]], outcome)
        sound = [label for label in self.goals if found[label].fault != "error"]
        return _table(done, sound), outcomes["populations"], list(found.values())

    def _tell(self, finding: Finding, remark: str) -> None:
        if self.progress and remark:
            print(f"{finding.title}: {remark}", flush=True)

    def _run(self, tasks: dict[Any, Any], description: str) -> Iterator[tuple[Any, Any]]:
        """Each task's key with its result or its ValueError, as it finishes."""
        from joblib import Parallel, delayed, effective_n_jobs  # slow to import

        workers = min(effective_n_jobs(-1), _MOST_WORKERS) if self.n_jobs == -1 else self.n_jobs
        left = dict(tasks)
        with progress_bar(description, len(tasks), show=self.progress, unit="tasks") as bar:
            try:
                calls = (delayed(_attempt)(*each) for each in tasks.items())
                for key, outcome in Parallel(workers, return_as="generator_unordered")(calls):
                    del left[key]
                    bar.update()
                    yield key, outcome
            except pickle.PicklingError:
                self.n_jobs = 1
                if self.progress:
                    print("A statistic cannot be sent to other processes, so one core is used.")
        if left:
            yield from self._run(left, description)


def failed(finding: Finding, error: ValueError) -> Finding:
    """A limit of ours leaves any size standing. A function that fails is not to be trusted."""
    if not isinstance(error, TooLargeError):
        sizeless = replace(finding, recommended_n=None, step=None, checked_to=None)
        return replace(sizeless, fault="error", reason=str(error))
    if finding.fault:
        return finding
    cause = str(error).split(". ")[0].rstrip(".")  # the remedy that follows is for other calls
    return replace(finding, fault="limit", reason=f"{cause}.")


def _attempt(key: Any, task: Callable[[], Any]) -> tuple[Any, Any]:
    try:
        return key, task()
    except ValueError as error:
        return key, error


def _search(goal: Goal, marginals: Marginals) -> tuple[Any, Points]:
    size = search_size(goal, marginals, None, Fraction(0), progress=False, look_below=False)
    return size, goal.confirmed(marginals, size.n)


def _grid_points(goal: Goal, marginals: Marginals, n: int, draws: int) -> Points:
    """The λs are exact wherever they are in `power_grid`."""
    lams = goal.associations[:-1]
    laws = [goal.law(marginals, n, lam) for lam in lams]
    results = powers(laws, goal.rule(n), "auto", draws, np.random.default_rng([goal.seed, n]))
    sampled = goal.measure(marginals, n, [SAMPLED], Effort(EXACT_SECONDS, draws))
    return dict(zip(lams, map(vars, results), strict=True)) | sampled


def _populations(marginals: Marginals, goal: Goal, sizes: list[int]) -> pd.DataFrame:
    rows = []
    for n in sizes:
        for lam in goal.associations[:-1]:
            built = calibrate(mixture(marginals, lam), n)
            measures = built.marginals.hellinger, built.kappa, built.rounding
            rows.append((n, goal.rule(n).n_treated, float(lam), *measures))
    return pd.DataFrame(rows, columns=["n", "n_treated", "lam", "hellinger", "kappa", "rounding"])


def _table(done: list[tuple[_Key, Points]], labels: list[str]) -> pd.DataFrame:
    """One row for each power: the most accurate, if two tasks found it."""
    best: dict[tuple[Any, ...], tuple[float, float, str]] = {}
    for label in labels:
        own = [(key, points) for key, points in done if key[0] == label]
        for key, points in sorted(own, key=lambda each: each[0]):
            for association, point in points.items():
                row = *key, association if association == SAMPLED else float(association)
                if row not in best or point["standard_error"] < best[row][1]:
                    best[row] = point["power"], point["standard_error"], point["method"]
    columns = ["statistic", "effect", "n", "association", "power", "standard_error", "method"]
    return pd.DataFrame([(*row, *found) for row, found in best.items()], columns=columns)

"""What an experiment shows: how many units of each arm fell in each category."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from ordalt.common.kinds import Ints, set_fields
from ordalt.common.lists import as_counts, as_labels, count_outcomes, two_arms
from ordalt.common.numbers import as_whole
from ordalt.common.options import COUNTS_NOT_OUTCOMES, require
from ordalt.common.showing import Shown, Table
from ordalt.outcomes.marginals import Marginals
from ordalt.outcomes.reading import Covariates, Reading

MAX_STRATA = 5000


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Trial(Shown):
    """Observed **counts** by arm, from the worst category to the best (the paper's Section 2.1).

    If you hold one outcome for each unit, as SciPy's tests take, use `Trial.from_outcomes`; for
    a file or a DataFrame, use `read_trial`.

    Parameters
    ----------
    treated, control : list of int
        How many units of the arm fell in each category: the paper's n₁ⱼ and n₀ⱼ.
    labels : list of str, optional
        The categories' names; 0, 1, 2, ... by default.
    source : str, optional
        Where the counts come from, shown beneath them.
    reading, covariates : optional
        What `read_trial` found in the file.

    Examples
    --------
    >>> trial = oa.Trial([13, 7, 21], [29, 7, 7], labels=["None", "Some", "Marked"])
    >>> trial.n_treated, trial.n_control
    (41, 43)
    """

    treated: Ints
    control: Ints
    labels: tuple[str, ...]
    source: str
    reading: Reading | None
    covariates: Covariates | None = field(default=None, repr=False)

    def __init__(
        self,
        treated: Iterable[int],
        control: Iterable[int],
        *,
        labels: Any = None,
        source: str = "",
        reading: Reading | None = None,
        covariates: Covariates | None = None,
    ) -> None:
        try:
            self._fill(treated, control, labels, source, reading)
            set_fields(self, covariates=covariates)
            for name, counts in (("treated", self.treated), ("control", self.control)):
                if not counts.any():
                    raise ValueError(f"The {name} arm is empty; each arm needs at least one unit.")
        except ValueError as error:
            raise type(error)(f"{error} {COUNTS_NOT_OUTCOMES}") from None

    def _fill(
        self, treated: Any, control: Any, labels: Any, source: str, reading: Reading | None
    ) -> "Trial":
        first, second = two_arms(treated, control)
        arms = {"treated": as_counts(first, "treated"), "control": as_counts(second, "control")}
        labels = as_labels(labels, len(first))
        set_fields(self, **arms, labels=labels, source=source, reading=reading)
        as_whole(self.n, "The number of units", least=1)
        return self

    @classmethod
    def from_outcomes(
        cls, treated: Iterable[Any], control: Iterable[Any], levels: Iterable[Any] | None = None
    ) -> "Trial":
        """Count each arm's outcomes, given one outcome for each unit.

        Parameters
        ----------
        treated, control : list, array or Series
            The outcomes, with none missing. The arms may differ in size.
        levels : list, optional
            The scale, from worst to best. Without it the outcomes must be numbers, of which the
            higher is the better, or an ordered pandas categorical.

        Returns
        -------
        Trial

        Examples
        --------
        >>> oa.Trial.from_outcomes([1, 2, 3, 3], [1, 1, 2, 2])
        Observed counts, worst first
                 1  2  3  total
        treated  1  1  2      4
        control  2  2  0      4
        """
        counts, labels = count_outcomes(treated, control, levels)
        return cls(*counts, labels=labels)

    @property
    def has_both_arms(self) -> bool:
        """False only for a stratum in which nothing can be compared."""
        return bool(self.treated.any() and self.control.any())

    @property
    def n_treated(self) -> int:
        """The paper's N₁."""
        return int(self.treated.sum())

    @property
    def n_control(self) -> int:
        """The paper's N − N₁."""
        return int(self.control.sum())

    @property
    def n(self) -> int:
        """The paper's N."""
        return self.n_treated + self.n_control

    @property
    def marginals(self) -> Marginals:
        """Each arm's observed shares."""
        return Marginals.from_counts(self.treated, self.control, labels=self.labels)

    @property
    def unadjusted(self) -> "Trial":
        """This trial without its covariates."""
        return replace(self, covariates=None)

    def _key(self) -> tuple[Any, ...]:
        return tuple(self.treated), tuple(self.control), self.labels

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Trial) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _rows(self, prefix: str = "") -> list[list[Any]]:
        return [
            [f"{prefix}treated", *self.treated, self.n_treated],
            [f"{prefix}control", *self.control, self.n_control],
        ]

    def _table(self) -> Table:
        lines = [["", *self.labels, "total"], *self._rows()]
        header, *rows = zip(*lines, strict=True) if _too_wide(self.labels) else lines
        return Table.of("Observed counts, worst first", header, rows, _remarks(self))


@dataclass(frozen=True, init=False, repr=False, eq=False)
class StratifiedTrial(Shown):
    """Trials on one scale, randomized separately within each stratum (the paper's Section 5).

    Parameters
    ----------
    strata : dict
        Each stratum's name, and its `Trial`. A stratum with outcomes in one arm only is given as
        the pair (treated counts, control counts); it is kept, and adds nothing to the comparison.
    source, reading, covariates : optional
        As for `Trial`.

    Examples
    --------
    >>> sites = {"north": oa.Trial([2, 8], [5, 5]), "south": ([1, 2], [0, 0])}
    >>> trial = oa.StratifiedTrial(sites)
    >>> trial.pooled.n, trial.one_arm_strata
    (23, ('south',))
    """

    strata: Mapping[str, Trial]
    source: str
    reading: Reading | None
    covariates: Covariates | None = field(default=None, repr=False)

    _derived = ("labels", "treated", "control", "one_arm_strata")

    def __init__(
        self,
        strata: Mapping[Any, Trial | tuple[Any, Any]],
        *,
        source: str = "",
        reading: Reading | None = None,
        covariates: Covariates | None = None,
    ) -> None:
        parts = list(strata.values()) if isinstance(strata, Mapping) else []
        labels = next((part.labels for part in parts if isinstance(part, Trial)), None)
        if parts:
            strata = {name: _as_stratum(part, labels) for name, part in strata.items()}
        named = named_strata(strata, Trial)
        set_fields(self, strata=named, source=source, reading=reading, covariates=covariates)
        as_whole(sum(trial.n for trial in named.values()), "The number of units")
        if len(self.one_arm_strata) == len(named):
            raise ValueError(
                "No stratum has outcomes in both arms, so nothing can be compared within strata. "
                "Check the column of strata, or analyse without it."
            )

    @property
    def one_arm_strata(self) -> tuple[str, ...]:
        """The names of the strata in which nothing can be compared."""
        return tuple(name for name, part in self.strata.items() if not part.has_both_arms)

    @property
    def labels(self) -> tuple[str, ...]:
        """The scale that all strata share."""
        return next(iter(self.strata.values())).labels

    @cached_property
    def pooled(self) -> Trial:
        """The same units with the strata forgotten."""
        trials = self.strata.values()
        return Trial(
            np.sum([trial.treated for trial in trials], axis=0),
            np.sum([trial.control for trial in trials], axis=0),
            labels=self.labels,
            source=self.source,
            reading=self.reading,
        )

    @property
    def unadjusted(self) -> "StratifiedTrial":
        """This trial without its covariates."""
        return replace(self, covariates=None)

    @property
    def treated(self) -> Ints:
        """Treated counts, summed over strata."""
        return self.pooled.treated

    @property
    def control(self) -> Ints:
        """Control counts, summed over strata."""
        return self.pooled.control

    @cached_property
    def marginals(self) -> Marginals:
        """Each arm's shares, weighting strata by size so that uneven allocation adds no bias."""
        parts = [part for part in self.strata.values() if part.has_both_arms]
        counts = np.array([[part.treated, part.control] for part in parts]).astype(object)
        sizes = counts.sum(axis=2, keepdims=True)
        # Over a common denominator the sums are of whole numbers, which is far quicker.
        weights = sizes.sum(axis=1, keepdims=True) * (math.lcm(*sizes.flat) // sizes)
        arms = ([Fraction(x, arm.sum()) for x in arm] for arm in (weights * counts).sum(axis=0))
        return Marginals(*arms, labels=self.labels)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, StratifiedTrial) and self.strata == other.strata

    def __hash__(self) -> int:
        return hash(frozenset(self.strata.items()))

    def _table(self) -> Table:
        rows = [row for name, trial in self.strata.items() for row in trial._rows(f"{name}: ")]
        names, key = self.labels, ""
        if _too_wide(names) and max(map(len, names)) > 3:
            key = "; ".join(f"{place}: {label}" for place, label in enumerate(names, start=1))
            names = tuple(f"({place})" for place in range(1, len(names) + 1))
        title = "Observed counts by stratum, worst first"
        return Table.of(title, ["", *names, "total"], rows, [key, *_remarks(self)])


def _remarks(trial: Trial | StratifiedTrial) -> list[str]:
    return [trial.source, trial.reading.aloud if trial.reading else ""]


def _as_stratum(part: Any, labels: tuple[str, ...] | None) -> Any:
    """A pair of count lists becomes a Trial in which, unlike any other, an arm may be empty."""
    is_pair = isinstance(part, tuple | list) and len(part) == 2
    return Trial.__new__(Trial)._fill(part[0], part[1], labels, "", None) if is_pair else part


def _too_wide(labels: tuple[str, ...]) -> bool:
    """Whether a column for each label would overflow a page, even with the labels wrapped."""
    longest_words = (max(map(len, label.split()), default=0) for label in labels)
    return sum(max(length, 4) + 2 for length in longest_words) > 80


def named_strata(strata: Any, kind: type) -> dict[str, Any]:
    """Check a mapping from names to trials, or to populations, that share one scale."""
    if not isinstance(strata, Mapping) or not strata:
        raise ValueError(f"strata must be a dict from each stratum's name to its {kind.__name__}.")
    as_whole(len(strata), "The number of strata", most=MAX_STRATA)
    named = {str(name): stratum for name, stratum in strata.items()}
    if len(named) < len(strata):
        raise ValueError("Two strata have names that read the same; rename one.")
    first = next(iter(named.values()))
    for name, stratum in named.items():
        require(stratum, f"Stratum {name!r}", kind)
        if stratum.labels != first.labels:
            raise ValueError(
                f"Stratum {name!r} has the categories {stratum.labels}, but the first has "
                f"{first.labels}. Use one scale throughout, with 0 for an empty category."
            )
    return named


def strata_of(trial: Trial | StratifiedTrial) -> list[Trial]:
    """The strata of a trial; an unstratified trial is its own single stratum."""
    require(trial, "trial", Trial, StratifiedTrial)
    parts = [trial] if isinstance(trial, Trial) else list(trial.strata.values())
    if not any(part.has_both_arms for part in parts):
        raise ValueError("This stratum has outcomes in one arm only; analyse the whole trial.")
    return parts


def unadjusted_strata(trial: Trial | StratifiedTrial) -> list[Trial]:
    """The strata, for a method that would pass over any covariates without a word."""
    strata = strata_of(trial)
    if trial.covariates is not None:
        raise ValueError(
            "This trial was read with covariates, which this function does not use. For the "
            "adjusted results take oa.analyze(trial).adjusted; for the others, give it "
            "trial.unadjusted."
        )
    return strata


def compared_counts(trial: Trial | StratifiedTrial) -> tuple[Ints, Ints, Ints]:
    """Each arm's counts, with a row for each stratum that has both, and the other units' counts.

    Categories that nobody is in are dropped, but for the two ends of the scale.
    """
    counts = np.array([[part.treated, part.control] for part in unadjusted_strata(trial)])
    kept = counts.sum(axis=(0, 1)) > 0
    kept[0] = kept[-1] = True
    counts = counts[..., kept]
    both = counts.sum(axis=2).min(axis=1) > 0
    return counts[both, 0], counts[both, 1], counts[~both].sum(axis=(0, 1))

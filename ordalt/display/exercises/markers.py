"""Two kinds of marker. Each describes a right answer, and raises ValueError at a wrong one."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from ordalt.common.kinds import Floats
from ordalt.common.lists import as_list
from ordalt.common.numbers import as_fraction
from ordalt.display.exercises.numbers import readings

TWO_DECIMALS = 0.0051
NEAR = 0.01  # the relative error allowed in an answer with more than two decimals
_CASES = 40


class UnansweredError(Exception):
    """The function is still the empty one that the exercise provides."""


@dataclass(frozen=True)
class Numbers:
    """An answer made of numbers. `slips` maps what to say to the answer that a slip would give.

    An answer may be out by `tolerance` only if it is rounded to two decimals. One that claims more
    must also be near in proportion, so that 0.03 passes for 1/32 and 1/36 does not.
    """

    right: Callable[[], Any]
    hint: str
    slips: Mapping[str, Callable[[], Any]] = field(default_factory=dict)
    tolerance: float = TWO_DECIMALS

    def __call__(self, answer: Any) -> str:
        right = as_numbers(self.right())
        same = partial(_same, tolerance=self.tolerance)
        if not (found := _meanings(answer)):
            raise ValueError(f'The answer should be {_size(right)}, written like 0.2 or "1/5".')
        given = max(found, key=lambda each: (same(each, right), each.shape == right.shape))
        if same(given, right):
            return _written(right)
        for words, slip in self.slips.items():
            if any(map(partial(same, right=as_numbers(slip())), found)):
                raise ValueError(words)
        raise ValueError(_common_slip(given, right, same) or f"Hint: {self.hint}")


@dataclass(frozen=True)
class Function:
    """A function, tried on the arguments that `draw` makes up. `slips` are wrong functions."""

    right: Callable[..., Any]
    draw: Callable[[np.random.Generator], tuple[Any, ...]]
    hint: str
    slips: Mapping[str, Any] = field(default_factory=dict)

    def __call__(self, answer: Any) -> str:
        if not callable(answer):
            raise ValueError("The answer should be the function itself, with no brackets after it.")
        given = [self._tried(answer, case) for case in range(_CASES)]

        def misses(function: Callable[..., Any]) -> list[int]:
            found = (as_numbers(function(*self._arguments(case))) for case in range(_CASES))
            return [case for case, each in enumerate(found) if not _equal(given[case], each)]

        if not (wrong := misses(self.right)):
            return f"it passed {_CASES} cases that you have not seen"
        case, right = wrong[0], as_numbers(self.right(*self._arguments(wrong[0])))
        advice = next((words for words, slip in self.slips.items() if not misses(slip)), "")
        raise ValueError(
            f"Given {self._shown(case)} it returns {_written(given[case], 8)}, where "
            f"{_written(right, 8)} is expected. "
            + (advice or _common_slip(given[case], right, _equal) or f"Hint: {self.hint}")
        )

    def at(self, *arguments: Any, hint: str, tolerance: float = TWO_DECIMALS) -> Numbers:
        """The same question for one case, to be worked by hand."""
        slips = {words: partial(slip, *arguments) for words, slip in self.slips.items()}
        return Numbers(partial(self.right, *arguments), hint, slips, tolerance)

    def _arguments(self, case: int) -> tuple[Any, ...]:
        return self.draw(np.random.default_rng(case))  # afresh, since a function may edit them

    def _shown(self, case: int) -> str:
        return " and ".join(f"({_written(as_numbers(each), 8)})" for each in self._arguments(case))

    def _tried(self, answer: Callable[..., Any], case: int) -> Floats:
        try:
            value = answer(*self._arguments(case))
        except Exception as error:  # a student's function may fail in any way
            failure = f"{type(error).__name__}: {error}"
            raise ValueError(f"Given {self._shown(case)} it fails with {failure}") from None
        if value is None:
            raise UnansweredError("your function returns nothing")
        return as_numbers(value)


def _meanings(answer: Any) -> list[Floats]:
    """A comma may part numbers or be a decimal point, and all that homework accepts will do."""
    ways, found = [answer], []
    if isinstance(answer, str):
        ways = [answer, re.sub(r"(?<=\d),(?=\d)", ".", answer), *readings(answer)]
    for way in ways:
        with suppress(ValueError):
            found.append(as_numbers(way))
    return found


def as_numbers(answer: Any) -> Floats:
    """Read numbers in any shape, where each may be written as the chapters write it: "1/5"."""

    def read(value: Any) -> Any:
        value = getattr(value, "matrix", value)
        value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
        if isinstance(value, str):
            return np.squeeze([list(map(_number, row)) for row in _typed_rows(value)])
        value = value.to_numpy() if hasattr(value, "columns") else value
        if np.iterable(value):
            return [read(each) for each in as_list(value, "The answer")]
        return float(value if isinstance(value, bool | float) else as_fraction(value, "It"))

    try:
        return np.array(read(answer), dtype=float)
    except ValueError:
        raise ValueError("The answer should be numbers, with any rows of equal length.") from None


def _typed_rows(text: str) -> list[list[str]]:
    """Commas or spaces part the numbers; semicolons, lines or brackets part the rows.

    Names, as in "p = 0.2", are dropped.
    """
    text = re.sub(r"\w+ *=|(?<=/)\s+|\s+(?=[/%])|(?<=\d)_(?=\d)", "", text)
    rows = (re.findall(r"""[^\s,'"\[(]+""", row) for row in re.split(r"[;\n\])]", text))
    return [row for row in rows if row]


def _number(text: str) -> float:
    if not (found := readings(text)):
        raise ValueError(text)
    return float(found[0] == "yes" if isinstance(found[0], str) else found[0])


def _same(given: Floats, right: Floats, tolerance: float) -> bool:
    if given.shape != right.shape:
        return False
    error, is_rounded = np.abs(given - right), np.isclose(given, given.round(2), rtol=1e-7)
    return bool(np.all((error <= tolerance) & (is_rounded | (error <= NEAR * np.abs(right)))))


def _equal(given: Floats, right: Floats) -> bool:
    return given.shape == right.shape and np.allclose(given, right, rtol=1e-6, atol=1e-8)


def _common_slip(given: Floats, right: Floats, same: Callable[[Floats, Floats], bool]) -> str:
    if given.shape != right.shape:
        return f"The answer should be {_size(right)}."
    if np.abs(right).max() <= 1 and same(given / 100, right):
        return "That looks like a percentage; give a share, such as 0.25 for 25%."
    if right.ndim == 2 and same(given.T, right):
        return "The table is transposed: rows are Y(1), and columns are Y(0)."
    if right.ndim == 1 and same(given[::-1], right):
        return "The right numbers, in the opposite order."
    return ""


def _size(right: Floats) -> str:
    return f"{' rows of '.join(map(str, right.shape))} numbers" if right.ndim else "one number"


def _written(numbers: Floats, figures: int = 3) -> str:
    write = partial(np.format_float_positional, precision=figures, fractional=False, trim="-")
    rows = np.atleast_2d(numbers).reshape(-1, max(np.atleast_1d(numbers).shape[-1], 1))
    return "; ".join(", ".join(map(write, row)) for row in rows)

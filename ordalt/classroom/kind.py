"""The problem set, as the notebook runner sees it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from ordalt.classroom.roster import class_list
from ordalt.common.numbers import as_whole
from ordalt.reporting import options
from ordalt.reporting.kinds import Kind


def _phrase(value: Any, name: str) -> int | str:
    """Any text, but for a whole number, which may be written in several ways."""
    with suppress(ValueError):
        return options.seed(value, name)
    return options.text(value, name)


class ProblemSet(Kind):
    readers: Mapping[str, options.Reader] = {
        "chapters": options.list_of(options.such_that(as_whole, least=1, most=5)),
        "seed": _phrase,
        "solutions": options.switch,
    }
    runner = "ordalt.classroom.setting"

    def table_reader(self, student_columns: Sequence[str]) -> Any:
        return partial(class_list, given=student_columns)

"""The problem set, as the notebook runner sees it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from ordalt.classroom import setting
from ordalt.classroom.roster import class_list
from ordalt.common.numbers import as_whole
from ordalt.reporting import options
from ordalt.reporting.kinds import Kind

run_many = setting.run_many


def run_one(*arguments: Any, kernel: Any = None) -> Any:
    """`setting` starts a kernel of its own."""
    if kernel:
        kernel.close()
    return setting.run_one(*arguments)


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
    runner = __name__

    def table_reader(self, student_columns: Sequence[str]) -> Any:
        return partial(class_list, given=student_columns)

"""All that the runner asks about a kind of notebook. `catalog.KINDS` names the class of each."""

import pkgutil
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ordalt.reporting import catalog
from ordalt.reporting.options import Reader

if TYPE_CHECKING:
    from ordalt.reporting.results import Result

Settings = Mapping[str, Any]


class Kind:
    """As it stands, a notebook of the user's own, about which nothing is known."""

    readers: Mapping[str, Reader] = {}  # of its parameters; text needs none
    repeatable: Collection[str] = ()  # the parameters that -p may give several times
    data_file = ""  # the parameter that names a file to read once, and to record by its digest
    saves: Sequence[str] = ()  # the files that its cells write in `figure_dir`
    tells_its_steps = False  # if so, they are passed on, and it may take as long as it needs
    runner = "ordalt.reporting.runs"  # the module whose `run_one` and `run_many` make it

    def check(self, settings: Settings) -> Any:
        """Refuse now what would fail in the kernel. Give the report, if that has begun it."""

    def remarks(self, begun: Any) -> list[str]:
        """What to say on standard error about the report that `check` began."""
        return []

    def tables(self, begun: Any) -> dict[str, bytes]:
        """Files to leave beside the page, by what follows the page's name in theirs."""
        return {}

    def idle(self, settings: Settings) -> list[str]:
        """The parameters that play no part, and so are left out of the page's record."""
        return []

    def table_reader(self, student_columns: Sequence[str]) -> Any:
        """What reads a table of parameter sets, if it is not a plain table."""


class Report(Kind):
    """A notebook that holds one object, and opens with that object's answer."""

    holds: type  # the object's class
    draws_figure = False  # whether it has a `figure`, to be left as NAME.pdf

    def warm_up(self) -> None:
        """In the kernel, as it starts: begin whatever the notebook would otherwise wait for."""

    def answer(self, report: Any) -> Any:
        """The sentence by which a page is known to be about this object."""
        raise NotImplementedError

    def results(self, report: Any) -> "list[Result]":
        """Its rows of a batch's table and index."""
        raise NotImplementedError

    def figure(self, report: Any) -> Any:
        """Its main picture."""
        raise NotImplementedError


def kind_of(notebook: str) -> Kind:
    """The kind of one of our notebooks, of a copy of one, or of a user's own."""
    name = catalog.kind(notebook)
    return pkgutil.resolve_name(catalog.KINDS[name])() if name else Kind()

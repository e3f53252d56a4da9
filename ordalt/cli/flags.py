"""What the commands share: kinds of flag, and how they speak."""

import os
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import click

Decorator = Callable[[Any], Any]


class HomePath(click.Path):
    """A path in which ~ means the home folder, even where no shell has expanded it."""

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        return super().convert(os.path.expanduser(value), param, ctx)


FILE = HomePath(exists=True, dir_okay=False, path_type=Path)
FOLDER = HomePath(file_okay=False, path_type=Path)


def once(*names: str, **settings: Any) -> Decorator:
    """An option that refuses to be repeated, where click would silently keep the last value."""

    def only(_context: Any, option: click.Parameter, values: tuple[Any, ...]) -> Any:
        if len(values) > 1:
            raise ValueError(
                f"{option.opts[-1]} is given {len(values)} times; give it once, with commas if it "
                "takes a list."
            )
        return values[0] if values else None

    return click.option(*names, multiple=True, callback=only, **settings)


student_column_flag = click.option(
    "--student-column",
    "student_columns",
    multiple=True,
    metavar="COL",
    help="The column of the students' names; repeat it to join columns.",
)


def tell(line: str) -> None:
    click.echo(line, err=True)


def announce(path: Path) -> None:
    click.echo(f"Wrote {path}")


@contextmanager
def early_kernel(name: str) -> Iterator[Any]:
    """A notebook's kernel, which starts while the command imports and checks the rest."""
    from ordalt.reporting.execution import SharedKernel

    with closing(SharedKernel(name)) as kernel:
        kernel.start()
        yield kernel

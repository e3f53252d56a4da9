"""The `ordalt` command."""

import gc
import io
import logging
import signal
import sys
from collections.abc import Collection
from contextlib import nullcontext
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click

from ordalt import __version__
from ordalt.cli.flags import FILE, FOLDER, announce, early_kernel, once, student_column_flag, tell
from ordalt.cli.marking import mark
from ordalt.reporting.pulse import never_silent

# Each command imports what it needs, so that --help and a mistyped flag wait for nothing.

_STOP_SIGNALS = [s for s in signal.Signals if s.name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT")]


class _Commands(click.Group):
    """Turns a user's mistake into one message and a non-zero exit."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except ValueError as error:
            raise click.ClickException(str(error)) from None
        except BrokenPipeError:
            raise
        except OSError as error:
            what = f"Cannot use {error.filename}" if error.filename else "Cannot read or write"
            raise click.ClickException(f"{what}: {error.strerror or error}.") from None


def _as_parameters(pairs: list[tuple[str, str]], repeatable: Collection[str]) -> dict[str, Any]:
    values: dict[str, list[str]] = {}
    for name, value in pairs:
        if name in values and name not in repeatable:
            raise ValueError(f"-p {name} is given twice; give it once.")
        values.setdefault(name, []).append(value)
    return {name: each[0] if len(each) == 1 else each for name, each in values.items()}


def _without_equals(_context: Any, _option: Any, pairs: list[tuple[str, str]]) -> Any:
    for name in (name for name, _ in pairs if "=" in name):
        raise ValueError(f"Write -p {name.replace('=', ' ', 1)}, with a space in place of '='.")
    return pairs


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="ordalt")
def cli() -> None:
    """Randomization tests and exact power for ordinal outcomes: a course, and reports.

    \b
    Examples:
      ordalt course my-course
      ordalt plan --control 0.4,0.4,0.2 --odds-ratio 2 --out plan
      ordalt analyze --help
    """


@cli.command()
@click.argument("notebook")
@click.option(
    "-p",
    "pairs",
    nargs=2,
    multiple=True,
    metavar="NAME VALUE",
    help="One parameter.",
    callback=_without_equals,
)
@once("-f", "file", type=FILE, help="YAML, or a table with a row for each set; -p overrides it.")
@student_column_flag
@once("--out", type=FOLDER, metavar="DIR", help="The folder for the reports (required).")
def run(
    notebook: str,
    pairs: list[tuple[str, str]],
    file: Path | None,
    student_columns: tuple[str, ...],
    out: Path | None,
) -> None:
    """Run a notebook with your own parameters.

    NOTEBOOK is 01_introduction, 02_randomization_tests, 03_alternatives, 04_simulation,
    05_discussion, power_study, analyze_trial, plan_trial, problem_set, or the path of your own
    copy of one.

    \b
    Examples:
      ordalt run 03_alternatives -p lam 0.5 -p n 200 --out reports
      ordalt run problem_set -f class.csv -p seed "four words of yours" -p chapters 2 --out sets
      ordalt run my/plan_trial.ipynb -f scenarios.yaml --out reports
    """
    from ordalt.reporting import catalog

    name = catalog.notebook_name(notebook)
    if name == notebook and name in catalog.KINDS:
        _refuse_a_namesake(name)
    if out is None:
        raise ValueError("Give a folder for the reports (--out DIR).")
    with nullcontext() if file else early_kernel(name) as kernel:
        from ordalt.reporting import kinds, parameters
        from ordalt.reporting.parameter_files import TABLES, read_parameter_file

        kind = kinds.kind_of(name)
        given, runner = _as_parameters(pairs, kind.repeatable), import_module(kind.runner)
        parameters.settings(name, given)
        is_table = file and file.suffix.lower() in TABLES
        read = kind.table_reader(student_columns) if is_table else None
        if student_columns and not read:
            raise ValueError("--student-column is for a problem set's class list, given with -f.")
        from_file = read_parameter_file(file, catalog.defaults(name), tell, read) if file else {}
        if isinstance(from_file, dict):
            announce(runner.run_one(name, from_file | given, out, tell, kernel=kernel))
            return
    entries = runner.run_many(name, [each | given for each in from_file], out, tell)
    announce(out / "index.html")
    if failed := sum(entry.failed for entry in entries):
        raise ValueError(f"{failed} of {len(entries)} sets failed; the others were written.")


def _refuse_a_namesake(name: str) -> None:
    """An edited notebook here with the name of one of ours could be the one that is meant."""
    from ordalt.reporting import catalog, folders

    here, ours = Path(f"{name}.ipynb"), catalog.notebook_path(name)
    if folders.was_edited(here) and not catalog.code_of(str(here)) <= catalog.code_of(name):
        raise ValueError(
            f"{here} in this folder differs from ordalt's own. For this one, write `ordalt run "
            f'{here}`; for ours, `ordalt run "{ours}"`.'
        )


cli.add_command(mark)
if find_spec("ordalt.toolkit"):  # the course and the study run without it
    from ordalt.cli.trials import analyze, plan

    cli.add_command(analyze)
    cli.add_command(plan)


@cli.command()
@once("--out", type=FOLDER, required=True, metavar="DIR", help="The folder to write to.")
def reproduce(out: Path) -> None:
    """Run the five chapters and draw the paper's Figure 1.

    \b
    Example:
      ordalt reproduce --out out
    """
    from ordalt.reporting import runs

    announce(runs.reproduce(out, tell))


@cli.command()
@click.argument("folder", metavar="DIR", type=FOLDER)
@click.option("--student", is_flag=True, help="Leave out the worked solutions.")
def course(folder: Path, student: bool) -> None:
    """Copy the five chapters into DIR, never overwriting edited work.

    \b
    Examples:
      ordalt course my-course
      ordalt course handouts --student
    """
    from ordalt.classroom.course import copy_course

    for path, written in copy_course(folder, student=student).items():
        kept = f"Kept {path}, which differs from this edition; move it away for a fresh copy."
        click.echo(f"Wrote {path}" if written else kept)


def _interrupt(*_: Any) -> None:
    """Stop only once, since a second signal would cut short the undoing of half-written files."""
    for each in _STOP_SIGNALS:
        signal.signal(each, signal.SIG_IGN)
    raise KeyboardInterrupt


def main() -> None:
    """Run the command line, cleaning up even if it is terminated or its terminal is closed."""
    for each in _STOP_SIGNALS:
        if signal.getsignal(each) != signal.SIG_IGN:  # as it is under nohup
            signal.signal(each, _interrupt)
    # The cell that an interruption abandons would log a traceback as Python exits.
    logging.getLogger("asyncio").setLevel(logging.CRITICAL)
    # nbformat's validator takes seconds to build this grammar for addresses, which it never uses.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    gc.set_threshold(100_000)  # by default, looking for cycles takes a third of a large read
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows code page lacks λ, and much else
            stream.reconfigure(errors="backslashreplace")
    with never_silent():
        cli(windows_expand_args=False)  # or a label such as "$5" or "*" would be expanded

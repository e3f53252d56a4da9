"""The `ordalt` command."""

import gc
import io
import json
import logging
import signal
import sys
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import click

from ordalt import __version__
from ordalt.cli.flags import FILE, FOLDER, Decorator, announce, once, student_column_flag, tell
from ordalt.cli.marking import mark
from ordalt.reporting import options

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


def _as_parameters(_context: Any, _option: Any, pairs: list[tuple[str, str]]) -> dict[str, Any]:
    values: dict[str, list[str]] = {}
    for name, value in pairs:
        if "=" in name:
            raise ValueError(f"Write -p {name.replace('=', ' ', 1)}, with a space in place of '='.")
        if name in values and name not in options.REPEATABLE:
            raise ValueError(f"-p {name} is given twice; give it once.")
        values.setdefault(name, []).append(value)
    return {name: each[0] if len(each) == 1 else each for name, each in values.items()}


def _report_flags(*declared: options.Option) -> Decorator:
    """A flag for each option, and those that say where the report goes."""
    flags = []
    for option in declared:
        names = option.flag or f"--{option.name.replace('_', '-')}", option.name
        if option.read is options.switch:
            flags.append(click.option(*names, is_flag=True, help=option.help))
        elif option.repeats:
            flags.append(
                click.option(*names, multiple=True, metavar=option.metavar, help=option.help)
            )
        else:
            flags.append(once(*names, metavar=option.metavar, help=option.help))
    flags += [
        click.option("--json", "as_json", is_flag=True, help="Print the numbers; make no report."),
        once("--out", type=FOLDER, metavar="DIR", help="The folder for the report."),
    ]

    def decorate(command: Any) -> Any:
        for flag in reversed(flags):
            command = flag(command)
        return command

    return decorate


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
@click.argument("data", metavar="FILE")
@_report_flags(*options.FILE, options.COVARIATE, *options.ANALYZE, options.TITLE)
def analyze(as_json: bool, out: Path | None, **given: Any) -> None:
    """Test and estimate the effect in a finished trial.

    FILE is text, Excel, SAS, Stata or SPSS, with one row per patient, one row per group with its
    count, or an arm-by-category table.

    \b
    Examples:
      ordalt analyze trial.csv --arm arm --outcome y --levels bad,good --treated-arm drug --out out
      ordalt analyze stroke.xlsx --arm arm --outcome mrs --lower-is-better --treated-arm tpa --json
      ordalt analyze wide.csv --treated-column new --control-column old --margin 0.8 --json
    """
    if not given["data"]:
        raise ValueError("FILE is empty; give the path of the trial's data.")
    _report("analyze_trial", given, out, as_json=as_json)


@cli.command()
@_report_flags(options.CONTROL, *options.PLAN, options.PILOT, *options.FILE, options.TITLE)
def plan(as_json: bool, out: Path | None, **given: Any) -> None:
    """Find the sample size for a trial, or the power at a fixed size.

    \b
    Examples:
      ordalt plan --control 0.4,0.4,0.2 --treated 1/4,1/4,1/2 --power 0.9 --out plan
      ordalt plan --control 0.4,0.4,0.2 --odds-ratio 2 --dropout 0.1 --json
      ordalt plan --control 15,20,15,15,15,10,10 --lower-is-better --n 600 --out plan
      ordalt plan --control 18,10,11,16,12,14,19 --margin 0.8 --power 0.8 --out plan
      ordalt plan --pilot pilot.csv --arm arm --outcome score --treated-arm drug --out plan
    """
    if not given["control"] and not given["pilot"]:
        raise ValueError("Give the control distribution (--control), or a pilot study (--pilot).")
    if given["control"] and given["pilot"]:
        raise ValueError(
            "--control is a distribution; name a pilot's comparator with --control-arm."
        )
    _report("plan_trial", given, out, as_json=as_json)


@cli.command()
@click.argument("notebook")
@click.option(
    "-p",
    "pairs",
    nargs=2,
    multiple=True,
    metavar="NAME VALUE",
    help="One parameter.",
    callback=_as_parameters,
)
@once("-f", "file", type=FILE, help="YAML, or a table with a row for each set; -p overrides it.")
@student_column_flag
@once("--out", type=FOLDER, metavar="DIR", help="The folder for the reports (required).")
def run(
    notebook: str,
    pairs: dict[str, Any],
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
    from ordalt.classroom.roster import class_list
    from ordalt.reporting import catalog, parameters
    from ordalt.reporting.parameter_files import TABLES, read_parameter_file

    name = catalog.notebook_name(notebook)
    if (
        name == notebook
        and name in catalog.CHAPTERS + catalog.REPORTS
        and catalog.notebook_name(f"{name}.ipynb") != name
    ):
        _warn(f"This runs ordalt's own {name}; for the file here, give {name}.ipynb.")
    parameters.settings(name, pairs)
    if out is None:
        raise ValueError("Give a folder for the reports (--out DIR).")
    is_class = catalog.kind(name) == "problem_set" and file and file.suffix.lower() in TABLES
    if student_columns and not is_class:
        raise ValueError("--student-column is for a problem set's class list, given with -f.")
    read = partial(class_list, given=student_columns) if is_class else None
    from_file = read_parameter_file(file, catalog.defaults(name), tell, read) if file else {}
    if isinstance(from_file, dict):
        _make(name, from_file | pairs, out)
        return
    sets = [each | pairs for each in from_file]
    entries = _runs(name).run_many(name, sets, out, tell)
    announce(out / "index.html")
    if failed := sum(entry.failed for entry in entries):
        raise ValueError(f"{failed} of {len(entries)} sets failed; the others were written.")


cli.add_command(mark)


@cli.command()
@once("--out", type=FOLDER, required=True, metavar="DIR", help="The folder to write to.")
def reproduce(out: Path) -> None:
    """Run the five chapters and draw the paper's Figure 1.

    \b
    Example:
      ordalt reproduce --out out
    """
    announce(_runs().reproduce(out, tell))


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


def _report(name: str, flags: dict[str, Any], out: Path | None, *, as_json: bool) -> None:
    given = {key: value for key, value in flags.items() if value not in (None, ())}
    if as_json:
        if out:
            tell("With --json no report is made, so --out is not used.")
        _print_numbers(name, given)
    elif out:
        _make(name, given, out)
    else:
        raise ValueError("Give a folder for the report (--out DIR), or ask for --json.")


def _make(name: str, given: dict[str, Any], out: Path) -> None:
    """One report. The kernel of one that we ship starts while the rest is being imported."""
    if name not in ("analyze_trial", "plan_trial", "power_study"):
        announce(_runs(name).run_one(name, given, out, tell))
        return
    from ordalt.reporting.execution import SharedKernel

    with closing(SharedKernel()) as kernel:
        kernel.start()
        announce(_runs().run_one(name, given, out, tell, kernel=kernel))


def _print_numbers(name: str, given: dict[str, Any]) -> None:
    from ordalt.reporting import parameters

    report = parameters.report_for(name, given, progress=True)
    for line in parameters.remarks(report):
        tell(line)
    click.echo(json.dumps(report.to_dict(), indent=2))


def _runs(name: str | None = None) -> Any:
    """The module that runs notebooks, whose imports take seconds that --json need not wait."""
    from ordalt.reporting import catalog, runs

    if name and catalog.kind(name) == "problem_set":
        from ordalt.classroom import setting

        return setting
    return runs


def _warn(line: str) -> None:
    tell(f"Warning: {line}")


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
    cli(windows_expand_args=False)  # or a label such as "$5" or "*" would be expanded

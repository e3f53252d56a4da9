"""The commands that analyse and plan a trial."""

import json
from pathlib import Path
from typing import Any

import click

from ordalt.cli.flags import FOLDER, Decorator, announce, early_kernel, once, tell
from ordalt.reporting import options
from ordalt.toolkit.reports import flags


def _report_flags(*declared: flags.Option) -> Decorator:
    """A flag for each option, and those that say where the report goes."""
    made = []
    for option in declared:
        names = option.flag or f"--{option.name.replace('_', '-')}", option.name
        if option.read is options.switch:
            made.append(click.option(*names, is_flag=True, help=option.help))
        elif option.repeats:
            made.append(
                click.option(*names, multiple=True, metavar=option.metavar, help=option.help)
            )
        else:
            made.append(once(*names, metavar=option.metavar, help=option.help))
    made += [
        click.option("--json", "as_json", is_flag=True, help="Print the numbers; make no report."),
        once("--out", type=FOLDER, metavar="DIR", help="The folder for the report."),
    ]

    def decorate(command: Any) -> Any:
        for flag in reversed(made):
            command = flag(command)
        return command

    return decorate


@click.command()
@click.argument("data", metavar="FILE")
@_report_flags(*flags.FILE, flags.COVARIATE, *flags.ANALYZE, flags.TITLE)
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


@click.command()
@_report_flags(flags.CONTROL, *flags.PLAN, flags.PILOT, *flags.FILE, flags.TITLE)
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


def _report(name: str, typed: dict[str, Any], out: Path | None, *, as_json: bool) -> None:
    given = {key: value for key, value in typed.items() if value not in (None, ())}
    if as_json:
        from ordalt.reporting import kinds, report_for

        if out:
            tell("With --json no report is made, so --out is not used.")
        report = report_for(name, given, progress=True)
        for line in kinds.kind_of(name).remarks(report):
            tell(line)
        click.echo(json.dumps(report.to_dict(), indent=2))
    elif out:
        with early_kernel(name) as kernel:
            from ordalt.reporting import runs

            announce(runs.run_one(name, given, out, tell, kernel=kernel))
    else:
        raise ValueError("Give a folder for the report (--out DIR), or ask for --json.")

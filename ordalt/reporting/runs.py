"""Make reports, and put them in their folder only once they are whole."""

import csv
import io
import os
import re
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import nbformat

import ordalt as oa
from ordalt.reading.cells import key_of, number_of
from ordalt.reporting import catalog, parameters, trial_reports
from ordalt.reporting.execution import execute
from ordalt.reporting.pages import Entry, describe, index_page, report_page

Files = dict[str, bytes]


def run_one(name: str, given: Mapping[str, Any], out: Path) -> Path:
    """Run a notebook, and return the path of its HTML report."""
    settings = _checked(name, given)
    _prepare_folder(out, [name])
    publish(out, _make(name, settings, name))
    return out / f"{name}.html"


def run_many(
    name: str, sets: Sequence[Mapping[str, Any]], out: Path, tell: Callable[[str], Any]
) -> list[Entry]:
    """One report for each set of parameters, and an index. A set that fails stops no other."""
    titles = [str(each.get("name", number)) for number, each in enumerate(sets, start=1)]
    stems = [f"{name}-{re.sub(r'[^A-Za-z0-9]+', '-', title).strip('-')[:60]}" for title in titles]
    if len({stem.lower() for stem in stems}) < len(stems):
        stems = [f"{stem}-{number}" for number, stem in enumerate(stems, start=1)]
    given = [{key: value for key, value in each.items() if key != "name"} for each in sets]

    # Every set is checked, and its fault told, before the first kernel starts.
    checked, errors = {}, {}
    for index, each in enumerate(given):
        try:
            checked[index] = _checked(name, each)
        except ValueError as error:
            errors[index] = str(error)
            tell(f"Set {titles[index]}: {error}")
    if not checked:
        raise ValueError("None of the parameter sets can run.")
    _prepare_folder(out, stems)
    for index, settings in checked.items():
        try:
            publish(out, _make(name, settings, stems[index]))
        except (ValueError, OSError) as error:
            errors[index] = str(error)
            tell(f"Set {titles[index]}: {error}")

    entries = []
    for index, each in enumerate(given):
        shown = trial_reports.shown_settings(checked[index]) if index in checked else {}
        detail = "; ".join(f"{key} = {describe(shown[key])}" for key in each if key in shown)
        entries.append(Entry(stems[index], f"Set {titles[index]}", detail, errors.get(index, "")))
    publish(out, {"index.html": index_page(f"Reports from {name}", entries).encode()})
    return entries


def reproduce(out: Path) -> Path:
    """The five chapters, the paper's figure and an index; returns the index's path."""
    _prepare_folder(out, catalog.CHAPTERS)
    files: Files = {}
    with tempfile.TemporaryDirectory() as scratch:
        for name in catalog.CHAPTERS:
            given = {"figure_dir": "."} if name == "04_simulation" else {}
            files |= _make(name, _checked(name, given), name, cwd=Path(scratch), linked=True)
        figures = {path.name: path.read_bytes() for path in sorted(Path(scratch).glob("figure1.*"))}
    entries = [Entry(name, catalog.title(catalog.load(name))) for name in catalog.CHAPTERS]
    index = index_page("Alternatives and power for ordinal outcomes", entries, list(figures))
    publish(out, {**files, **figures, "index.html": index.encode()})
    return out / "index.html"


def publish(out: Path, files: Files) -> None:
    """Write every file under a temporary name, and only then swap them all in, in order."""
    staged = {out / f".{name}.{os.getpid()}.partial": out / name for name in files}
    try:
        for path, content in zip(staged, files.values(), strict=True):
            path.write_bytes(content)
        for path, final in staged.items():
            path.replace(final)
    finally:
        for path in staged:
            path.unlink(missing_ok=True)


def _checked(name: str, given: Mapping[str, Any]) -> dict[str, Any]:
    settings = parameters.settings(name, given)
    parameters.check_together(name, settings)
    return settings


def _prepare_folder(out: Path, stems: Sequence[str]) -> None:
    """Fail now, not after the long part, if the folder is the wrong place to write."""
    sources = {
        catalog.notebook_path(name).parent.resolve() for name in ("plan_trial", "04_simulation")
    }
    if out.resolve() in sources:
        raise ValueError(f"{out} holds ordalt's own notebooks; choose another folder for --out.")
    out.mkdir(parents=True, exist_ok=True)
    for name in stems:
        if (out / f"{name}.ipynb").exists() and not (out / f"{name}.html").exists():
            raise ValueError(
                f"{out} holds a copy of {name}.ipynb that no report made, and it may have work in "
                "it. Choose another folder for --out."
            )
    with tempfile.TemporaryFile(dir=out):
        pass


def _make(
    name: str,
    settings: Mapping[str, Any],
    stem: str,
    *,
    cwd: Path | None = None,
    linked: bool = False,
) -> Files:
    defaults = catalog.defaults(name)
    notebook = execute(name, {k: v for k, v in settings.items() if v != defaults[k]}, cwd=cwd)
    files = {f"{stem}.ipynb": nbformat.writes(notebook).encode()}
    if name == "analyze_trial":
        files[f"{stem}-counts.csv"] = _counts_csv(trial_reports.trial_to_analyze(settings))
    return {**files, f"{stem}.html": report_page(name, notebook, settings, linked=linked).encode()}


def _counts_csv(trial: oa.Trial | oa.StratifiedTrial) -> bytes:
    strata = trial.strata if isinstance(trial, oa.StratifiedTrial) else {"": trial}
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(["stratum", "outcome", "treated", "control"])
    for name, part in strata.items():
        for label, *counts in zip(part.labels, part.treated, part.control, strict=True):
            writer.writerow([_not_a_formula(name), _not_a_formula(label), *counts])
    return buffer.getvalue().encode("utf-8-sig")  # the mark tells Excel that this is UTF-8


def _not_a_formula(text: str) -> str:
    looks_like_one = text.startswith(("=", "+", "-", "@")) and number_of(key_of(text)) is None
    return f"'{text}" if looks_like_one else text

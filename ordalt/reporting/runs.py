"""Make reports, and put them in their folder only once they are whole."""

import hashlib
import pickle
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from os.path import expanduser
from pathlib import Path
from typing import Any

import nbformat
from papermill.translators import translate_parameters

from ordalt.files.opening import MAX_FILE_BYTES
from ordalt.reporting import catalog, folders, pages, parameters, results
from ordalt.reporting.execution import execute
from ordalt.reporting.folders import Files
from ordalt.reporting.kinds import Report, kind_of
from ordalt.reporting.pages import Entry
from ordalt.reporting.results import Result
from ordalt.reporting.tables import Tell, csv_file


def run_one(name: str, given: Mapping[str, Any], out: Path, tell: Tell, **how: Any) -> Path:
    """Run a notebook, and return the path of its HTML report. Warnings go to `tell`."""
    stem, settings = Path(name).stem, parameters.settings(name, given)
    _run(name, settings, out, stem, tell, _claimed([stem], out, tell), **how)
    return out / f"{stem}.html"


def run_many(name: str, sets: Sequence[Mapping[str, Any]], out: Path, tell: Tell) -> list[Entry]:
    """One report for each set of parameters, an index and results.csv.

    A set that fails stops no other.
    """
    titles = set_titles(sets)
    stems = pages.file_stems(Path(name).stem, titles)
    given = [{key: value for key, value in each.items() if key != "name"} for each in sets]
    checked = checked_sets(name, given, titles, tell)
    # An index is sent on, so it repeats no error message: those can hold paths and patients' data.
    labels = [f"Set {title}" for title in titles]
    entries = [Entry(s, label, failed=True) for s, label in zip(stems, labels, strict=True)]
    found: dict[str, list[Result]] = {}
    with _claimed([stems[index] for index in checked], out, tell, "index.html", "results.csv"):
        for index, settings in checked.items():
            tell(f"{index + 1} of {len(sets)}: {titles[index]}")
            try:
                found[stems[index]] = _run(name, settings, out, stems[index], tell, nullcontext())
            except (ValueError, OSError) as error:
                tell(f"Set {titles[index]}: {error}")
                continue
            shown = folders.recorded(settings)
            detail = "; ".join(f"{key} = {shown[key]}" for key in given[index] if key in shown)
            entries[index] = Entry(stems[index], labels[index], detail)
        page = pages.render(
            "index.html",
            title=f"Reports from {Path(name).stem}",
            entries=entries,
            results=found,
            columns=_keys(result.shown for each in found.values() for result in each),
            comparisons=results.comparisons([(e.title, found.get(e.stem, [])) for e in entries]),
            files=["results.csv"],
        )
        varied, rows = _keys(given[index] for index in checked), []
        for index, title in enumerate(titles):
            used = folders.recorded(checked.get(index, {}))
            start = {"name": title, **{key: used.get(key) for key in varied}}
            rows += _rows(start | {"failed": entries[index].failed}, found.get(stems[index], []))
        header = sorted(_keys(rows), key=lambda key: key == "notes")  # the long text goes last
        table = csv_file([header, *([row.get(key) for key in header] for row in rows)])
        folders.save(out, {"index.html": page, "results.csv": table})
    return entries


def _keys(rows: Iterable[Mapping[str, Any]]) -> list[str]:
    return list(dict.fromkeys(key for row in rows for key in row))


def _rows(start: dict[str, Any], found: list[Result]) -> list[dict[str, Any]]:
    """A set's rows, or one with no numbers. A result named like a parameter does not hide it."""
    return [
        start | {f"result_{key}" if key in start else key: value for key, value in numbers.items()}
        for numbers in [result.numbers for result in found] or [{}]
    ]


def set_titles(sets: Sequence[Mapping[str, Any]]) -> list[str]:
    """What each set of parameters is called: its name, its student, or else its number."""
    return [
        str(each.get("name") or each.get("student") or number)
        for number, each in enumerate(sets, start=1)
    ]


def checked_sets(
    name: str, given: Sequence[Mapping[str, Any]], titles: Sequence[str], tell: Tell
) -> dict[int, dict[str, Any]]:
    """The settings of each sound set, by its place. Faults are told before any kernel starts."""
    checked = {}
    for index, each in enumerate(given):
        try:
            settings = parameters.settings(name, each)
            parameters.check_together(name, settings)
            checked[index] = settings
        except ValueError as error:
            tell(f"Set {titles[index]}: {error}")
    if not checked:
        raise ValueError("None of the parameter sets can run.")
    return checked


def reproduce(out: Path, tell: Tell = print) -> Path:
    """The five chapters, the paper's figure and an index; returns the index's path."""
    files: Files = {}
    figures = [file for name in catalog.CHAPTERS for file in kind_of(name).saves]
    with folders.reserved(out, tell), tempfile.TemporaryDirectory() as scratch:
        folders.prepare(out, catalog.CHAPTERS, "index.html", *figures)
        for name in catalog.CHAPTERS:
            given = {"figure_dir": "."} if kind_of(name).saves else {}
            settings = parameters.settings(name, given)
            notebook = executed(name, settings, cwd=Path(scratch))
            files |= _files(name, notebook, name, folders.recorded(settings), linked=True)
        files |= {name: Path(scratch, name).read_bytes() for name in figures}
        entries = [Entry(name, catalog.title(catalog.load(name))) for name in catalog.CHAPTERS]
        title = "Alternatives and power for ordinal outcomes"
        page = pages.render("index.html", title=title, entries=entries, files=figures)
        folders.save(out, {**files, "index.html": page})
    return out / "index.html"


@contextmanager
def _claimed(stems: Sequence[str], out: Path, tell: Tell, *others: str) -> Iterator[None]:
    """Have the folder to ourselves, and refuse now what could not be saved in it later."""
    with folders.reserved(out, tell):
        folders.prepare(out, stems, *others)
        yield


def _run(
    name: str,
    settings: dict[str, Any],
    out: Path,
    stem: str,
    tell: Tell,
    claim: AbstractContextManager,
    **how: Any,
) -> list[Result]:
    """`claim` is entered only once the settings and the data are known to be sound."""
    kind = kind_of(name)
    with tempfile.TemporaryDirectory() as temporary:
        scratch, unrecorded = Path(temporary), {}
        frozen, digest = _frozen_data(kind.data_file, settings, scratch)
        files: Files = {}
        if begun := parameters.check_together(name, frozen):
            for line in kind.remarks(begun):
                tell(line)
            files = {stem + ending: table for ending, table in kind.tables(begun).items()}
            # A user's copy makes its own report, since its cells may first change what goes into
            # it. So does a notebook that runs a user's function, which may not survive pickling.
            if name in catalog.KINDS and not folders.USERS_FUNCTION.search(str(settings)):
                unrecorded[parameters.HANDED_OVER] = str(scratch / "report.pickle")
                (scratch / "report.pickle").write_bytes(pickle.dumps(begun))
        data = Path(expanduser(str(settings.get(kind.data_file) or ""))).resolve()
        if any((out / file).resolve() == data for file in files):
            raise ValueError(f"The report would replace its own data, {data}; change --out.")
        # What a notebook saves comes to us first, so that it too is published over nobody's work.
        drawn, figure_dir, saves = scratch / "figures", settings.get("figure_dir"), []
        place = partial(_place, name=name, stem=stem, figure_dir=figure_dir)
        is_wanted = isinstance(figure_dir, str) if figure_dir else isinstance(kind, Report)
        if kind.saves and is_wanted and "figure_dir" in settings:
            drawn.mkdir()
            unrecorded["figure_dir"], saves = str(drawn), [place(file) for file in kind.saves]
        figures = [f"{stem}.pdf"] if isinstance(kind, Report) and kind.draws_figure else []
        with claim:
            folders.prepare(out, [], *files, *saves, *figures)
            if saves and figure_dir:  # so that a bad one fails now
                Path(figure_dir).mkdir(parents=True, exist_ok=True)
            notebook = executed(name, frozen, unrecorded, with_results=True, **how)
            found, figure = results.taken_from(notebook)
            found = results.given_by(notebook) or found
            if isinstance(kind, Report) and not found:
                found = [Result({"notes": results.NO_ANSWER}, {}, results.NO_ANSWER)]
            files |= dict.fromkeys(figures if figure else [], figure)
            for made in filter(Path.is_file, drawn.rglob("*")):
                files[place(str(made.relative_to(drawn)))] = made.read_bytes()
            used = {key: settings[key] for key in settings if key not in kind.idle(settings)}
            folders.save(out, files | _files(name, notebook, stem, folders.recorded(used) | digest))
    return found


def _place(file: str, name: str, stem: str, figure_dir: str | None) -> str:
    """Where a file that a notebook saves is to go: in `figure_dir`, or beside the page."""
    own = file.replace(str(catalog.kind(name)), stem, 1)
    if not figure_dir:
        return own
    is_alone = stem == Path(name).stem  # only the sets of a batch need names of their own
    return str(Path(figure_dir, file if is_alone else own).absolute())


def _frozen_data(
    key: str, settings: dict[str, Any], scratch: Path
) -> tuple[dict[str, Any], dict[str, str]]:
    """Settings that point to a private copy of the data file, and that copy's digest.

    The file is read once, so that saving it in mid-run cannot make the outputs disagree.
    """
    source = Path(expanduser(str(settings.get(key) or "")))
    if not source.is_file() or source.stat().st_size > MAX_FILE_BYTES:
        return dict(settings), {}  # there is no file, or the reader will say what is wrong with it
    copy = shutil.copyfile(source, scratch / source.name)
    with copy.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return settings | {key: str(copy)}, {"SHA-256 of the file": digest}


def executed(
    name: str, settings: dict[str, Any], unrecorded: dict[str, str] | None = None, **how: Any
) -> Any:
    """The notebook, run with those of the settings that differ from its defaults.

    `unrecorded` are further parameters, which name temporary files and so leave no trace.
    """
    defaults = catalog.defaults(name)
    changed = {key: value for key, value in settings.items() if value != defaults.get(key)}
    notebook = execute(name, changed | (unrecorded or {}), **how)
    for cell in notebook.cells:
        if catalog.tagged(cell, "injected-parameters"):
            cell.source = translate_parameters("python3", "python", folders.without_paths(changed))
    return notebook


def _files(
    name: str, notebook: Any, stem: str, record: dict[str, str], *, linked: bool = False
) -> Files:
    page = pages.report_page(name, notebook, record, linked=linked)
    return {
        f"{stem}.ipynb": folders.stamped(nbformat.writes(notebook)),
        f"{stem}.html": page.encode(),
    }

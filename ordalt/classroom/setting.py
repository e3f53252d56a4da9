"""Run a problem set for one student or for a class, into a folder."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import chain, count
from pathlib import Path
from typing import Any

from ordalt.classroom import earlier, homework, issued, keys
from ordalt.classroom.roster import student_key
from ordalt.reporting import folders, pages, parameters, runs
from ordalt.reporting.execution import SharedKernel
from ordalt.reporting.pages import Entry
from ordalt.reporting.tables import Row, Tell


def run_one(name: str, given: Mapping[str, Any], out: Path, tell: Tell, **how: Any) -> Path:
    """Make one hand-out or key, and return the path of its page."""
    settings = parameters.settings(name, given)
    entries = [Entry(Path(name).stem, str(settings.get("student")))]
    _set(name, entries, {0: settings}, out, tell, is_class=False, **how)
    return out / f"{entries[0].stem}.html"


def run_many(name: str, sets: Sequence[Mapping[str, Any]], out: Path, tell: Tell) -> list[Entry]:
    """A hand-out or key for each student, and an index. One that fails stops no other."""
    titles = runs.set_titles(sets)
    stems = pages.file_stems(Path(name).stem, titles)
    given = [
        {"student": title} | {key: value for key, value in each.items() if key != "name"}
        for title, each in zip(titles, sets, strict=True)
    ]
    entries = [Entry(stem, title, failed=True) for stem, title in zip(stems, titles, strict=True)]
    _set(name, entries, runs.checked_sets(name, given, titles, tell), out, tell, is_class=True)
    return entries


def _set(
    name: str,
    entries: list[Entry],
    sets: dict[int, dict[str, Any]],
    out: Path,
    tell: Tell,
    *,
    is_class: bool,
    kernel: SharedKernel | None = None,
) -> None:
    """Make all the sets, and only then change the folder. Each that is made updates its entry."""
    homework.check_class(list(sets.values()), tell)
    # A kernel takes far longer to start than a problem set takes to run.
    with earlier.staged(out, tell) as stage, closing(kernel or SharedKernel()) as kernel:
        there = [issued.contents(place, tell) for place in earlier.places(out)]
        stems = _stems(Path(name).stem, entries, sets, out)
        issued.check_folder({stems[index]: homework.is_key(sets[index]) for index in sets}, out)
        folders.prepare(out, stems.values(), *(["index.html"] if is_class else []))
        last: folders.Files = {}  # saved again at the end, so that a page seals answers.csv
        rows: list[Row] = []
        for index, settings in sets.items():
            if is_class:
                tell(f"{index + 1} of {len(entries)}: {entries[index].title}")
            try:
                notebook = runs.executed(name, settings, kernel=kernel, progress=not is_class)
            except ValueError as error:
                if not is_class:
                    raise
                tell(f"Set {entries[index].title}: {error}")
                kernel.close()
                continue
            last = homework.files(notebook, stems[index], is_key=homework.is_key(settings))
            folders.save(stage, last)
            rows += homework.answer_rows(notebook)
            entries[index] = replace(entries[index], stem=stems[index], failed=False)
        if not last:
            raise ValueError(f"Every set failed, so {out} is as it was.")
        home = earlier.home_of(issued.contents(stage, tell, rows), there)
        kept = home.folder if home else stage
        if is_class or (kept / "index.html").exists():
            last["index.html"] = _index(name, entries, kept)
        keys.save(rows, kept, stage, last, tell)
        earlier.publish(stage, there[0], home, tell, merged=keys.FILE)


def _stems(
    prefix: str, entries: list[Entry], sets: dict[int, dict[str, Any]], out: Path
) -> dict[int, str]:
    """File names, of which none is another student's."""
    papers = [each for place in earlier.places(out) for each in issued.papers(place)]
    owners = {p.stem.casefold(): (student_key(p.student), p.is_key) for p in papers if p.student}
    stems = {}
    for index, settings in sets.items():
        who = student_key(str(settings.get("student"))), homework.is_key(settings)
        (named,) = pages.file_stems(prefix, [entries[index].title])
        wanted = chain([entries[index].stem, named], (f"{named}-{n}" for n in count(2)))
        stems[index] = next(s for s in wanted if owners.setdefault(s.casefold(), who) == who)
    return stems


def _index(name: str, entries: list[Entry], kept: Path) -> bytes:
    """The students of this run, after those whom the folder has from other runs."""
    ours = {entry.stem for entry in entries if not entry.failed}
    others = [Entry(p.stem, p.student or p.stem) for p in issued.papers(kept) if p.stem not in ours]
    title = f"Reports from {Path(name).stem}"
    return pages.render("index.html", title=title, entries=others + entries)

"""A folder shows the set that was last asked for. Other sets wait in earlier-1, earlier-2, …"""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from ordalt.reporting import folders
from ordalt.reporting.tables import Tell


@dataclass(frozen=True)
class Contents:
    """A folder's files of one set, its students' set codes, and its problems' headings if known."""

    folder: Path
    files: list[Path]
    codes: dict[str, str]
    headings: set[tuple[str, ...]]


def home_of(new: Contents, there: list[Contents]) -> Contents | None:
    """Where this set is already: no student's code differs there, nor do the problems."""
    for old in there:
        ours, theirs = new.headings - {()}, old.headings - {()}
        is_alike = not ours or not theirs or ours & theirs
        if old.codes and is_alike and all(new.codes.get(k, v) == v for k, v in old.codes.items()):
            return old
    return None


def places(out: Path) -> list[Path]:
    """The folder, and those of its earlier sets."""
    return [out, *sorted(filter(Path.is_dir, out.glob("earlier-[0-9]*")))]


@contextmanager
def staged(out: Path, tell: Tell) -> Iterator[Path]:
    """Reserve a folder, and give a place for its new files until all of them are made."""
    with folders.reserved(out, tell), tempfile.TemporaryDirectory() as stage:
        before = _times(out)
        try:
            yield Path(stage)
        except KeyboardInterrupt:
            if before == _times(out):
                tell(f"Interrupted: nothing was written, and {out} is as it was. Run it again.")
            else:
                tell(f"Interrupted at the very end: everything was written to {out}.")
            raise


def _times(out: Path) -> dict[Path, int]:
    """Of files alone, since a folder's time changes even if its files are put back."""
    return {path: path.stat().st_mtime_ns for path in out.glob("[!.]*") if path.is_file()}


def publish(
    stage: Path, shown: Contents, home: Contents | None, tell: Tell, merged: str = ""
) -> None:
    """Add the staged files to their set's `home`, if it has one, and make that the set shown.

    No edited file is replaced, except the one into which the edits were `merged`.
    """
    out, files = shown.folder, {path.name: path for path in stage.iterdir()}
    spare = next(path for n in count(1) if not (path := out / f"earlier-{n}").exists())
    away = [(path, spare / path.name) for path in shown.files if home is not shown]
    back = [(path, out / path.name) for path in home.files if home is not shown] if home else []
    arriving = {*files, *(path.name for path, _ in back)} - {merged}
    folders.prepare(out, [], *arriving - {path.name for path, _ in away})
    if home:
        folders.prepare(home.folder, [], *files.keys() - {merged})
    try:
        spare.mkdir()
        folders.publish(out, files, away + back)
    finally:
        for place in places(out)[1:]:
            with suppress(OSError):  # only an empty folder goes
                place.rmdir()
    if away:
        tell(f"{out} held an earlier set, which is now in {spare}.")
    if back:
        tell(f"This set's files are back from {back[0][0].parent}.")

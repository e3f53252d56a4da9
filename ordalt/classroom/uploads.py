"""Find the notebooks in a folder or a zip. Archives are read in memory, and never unpacked."""

import io
import os
import re
import zlib
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path, PurePath
from typing import IO
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

from ordalt.classroom.submissions import Submission, from_notebook

_MAX_BYTES = 50 * 10**6  # for a notebook, and for all that is in a student's zip
_MAX_CLASS_BYTES = 1000 * 10**6
_BROKEN = OSError, ValueError, RuntimeError, BadZipFile, zlib.error, EOFError
_HIDDEN = re.compile(r"[/\\](\.[^./\\]|__MACOSX)")
_Files = dict[str, Callable[[], IO[bytes]]]


def read(place: Path, keys: Mapping[str, list[str]], ignored: list[str]) -> Iterator[Submission]:
    """The submissions in a folder, a zip or one notebook. Other files' names go into `ignored`."""
    paths = filter(Path.is_file, [place, *place.rglob("*")])
    name = os.path.basename(os.path.abspath(place))  # "." has none of its own
    files: _Files = {str(name / p.relative_to(place)): partial(io.FileIO, p) for p in paths}
    if place.is_file() and place.suffix.lower() == ".zip":
        try:
            files = _members(ZipFile(place), place.name, _MAX_CLASS_BYTES)
        except _BROKEN as error:
            raise ValueError(f"Cannot read {place.name} ({error}); give it unpacked.") from None
    return _submissions(files, keys, ignored, opens_zips=True)


def _submissions(
    files: _Files, keys: Mapping[str, list[str]], ignored: list[str], *, opens_zips: bool
) -> Iterator[Submission]:
    for source in sorted((name for name in files if not _HIDDEN.search(name)), key=_natural_order):
        suffix = PurePath(source).suffix.lower()
        try:
            with files[source]() as file:
                content = file.read(_MAX_BYTES)
            if suffix == ".zip" and opens_zips:
                inside = _members(ZipFile(io.BytesIO(content)), source, _MAX_BYTES)
                yield from _submissions(inside, keys, ignored, opens_zips=False)
            elif suffix == ".ipynb" or re.match(rb'\W*"(cells|nbformat|metadata)"', content):
                yield from_notebook(content, source, keys)
            else:
                ignored.append(PurePath(source).name)
        except (*_BROKEN, LookupError, TypeError, AttributeError):
            yield Submission(source, fault="It is damaged, over 50 MB, or not a notebook.")


def _members(archive: ZipFile, source: str, most: int) -> _Files:
    members = [each for each in archive.infolist() if not each.is_dir()]
    # Other methods of compression can unpack past the size that they declare.
    is_plain = all(each.compress_type <= ZIP_DEFLATED for each in members)
    if not is_plain or sum(each.file_size for each in members) > most:
        raise ValueError(f"it unpacks to over {most // 10**6:,} MB, or is not a plain zip")
    return {f"{source}/{_as_meant(each.filename)}": partial(archive.open, each) for each in members}


def _as_meant(name: str) -> str:
    """A Mac writes names as UTF-8 without saying so, and zipfile then reads them as cp437."""
    try:
        return name.encode("cp437").decode()
    except UnicodeError:
        return name


def _natural_order(source: str) -> tuple[PurePath, str]:
    """So that "set (1)" comes after "set", and "set (10)" after "set (9)"."""
    path = PurePath(re.sub(r"\d+", lambda digits: digits[0].zfill(20), source))
    return path.parent, path.stem

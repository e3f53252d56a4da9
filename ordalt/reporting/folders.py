"""Put files in a user's folder all together or not at all, and never on top of their work."""

import hashlib
import json
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ordalt.reporting import catalog

Files = dict[str, bytes]
Move = tuple[Path, Path]

_PATHS = ("data", "pilot", "figure_dir")  # in a user's own notebook too
USERS_FUNCTION = re.compile(r"\.py:\w")
# A page ends with the digest of what precedes, and those of the tables and figures made with it.
_SEAL = re.compile(rb"\n<!-- ordalt sha256 ([0-9a-f ]+) -->")
_SEAL_BYTES = 1000


@contextmanager
def reserved(out: Path, tell: Callable[[str], Any]) -> Iterator[None]:
    """Keep other runs out of a folder. The system lifts the lock, however this process ends."""
    out.mkdir(parents=True, exist_ok=True)
    if sys.platform == "win32":  # which cannot lock a folder, so a second run stops at this name
        lock = os.open(out / "another run is writing here", os.O_CREAT | os.O_EXCL | os.O_TEMPORARY)
    else:
        lock = os.open(out, os.O_RDONLY)
    try:
        _wait_for(lock, out, tell)
        yield
    finally:
        os.close(lock)


def _wait_for(lock: int, out: Path, tell: Callable[[str], Any]) -> None:
    if sys.platform == "win32":
        return
    import fcntl

    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        tell(f"Waiting for another run to finish with {out}.")
        fcntl.flock(lock, fcntl.LOCK_EX)
    except OSError:
        tell(f"Warning: The disk of {out} has no locks, so start no other run into that folder.")


def save(out: Path, files: Files) -> None:
    """Publish a report's files over nobody's work, sealed so that we will know them again."""
    _refuse_work(out, files)
    others = [_sha256(files[name]) for name in files if not name.endswith((".html", ".ipynb"))]
    sealed = {
        name: page + b"\n<!-- ordalt sha256 %s -->\n" % b" ".join([_sha256(page), *others])
        for name, page in files.items()
        if name.endswith(".html")
    }
    publish(out, files | sealed)


def publish(out: Path, files: Mapping[str, bytes | Path], moves: Sequence[Move] = ()) -> None:
    """Write every file under a temporary name, make the `moves`, and swap the new files in.

    All is undone if any step fails. A path in `files` stands for its content, and a name may be
    the full path of a file in another folder.
    """
    finals = [out / name for name in files]
    plan = [*moves, *((path.parent / _spare(i, "new"), path) for i, path in enumerate(finals))]
    begun, final = [], out
    try:
        for (new, final), content in zip(plan[len(moves) :], files.values(), strict=True):  # noqa: B007
            new.parent.mkdir(parents=True, exist_ok=True)
            new.write_bytes(content.read_bytes() if isinstance(content, Path) else content)
        for i, (source, final) in enumerate(plan):
            old = final.parent / _spare(i, "old")
            if final.exists():
                shutil.copy2(final, old)
            begun.append((source, final, old))  # first, since a signal may come at any moment
            source.replace(final)
        begun.clear()
    except OSError as error:
        raise ValueError(
            f"Cannot write {final}: {error.strerror or error}. Close it if it is open, or free "
            "some of the disk, and try again; no file was changed."
        ) from None
    finally:
        for source, final, old in reversed(begun):
            if not source.exists():
                final.replace(source)
                if old.exists():
                    old.replace(final)
        for folder in {final.parent for _, final in plan}:
            for spare in folder.glob(_spare("*", "*")):
                spare.unlink()


def _spare(number: int | str, kind: str) -> str:
    return f".ordalt-{os.getpid()}-{number}.{kind}"


def prepare(out: Path, stems: Iterable[str], *others: str) -> None:
    """Fail now, not after the long part, if the folder is the wrong place to write."""
    ours = {catalog.notebook_path(name).parent.resolve() for name in catalog.KINDS}
    if out.resolve() in ours:
        raise ValueError(f"{out} holds ordalt's own notebooks; choose another folder for --out.")
    reports = [f"{stem}.{suffix}" for stem in stems for suffix in ("ipynb", "html")]
    _refuse_work(out, [*reports, *others])
    with tempfile.TemporaryFile(dir=out):
        pass


def _refuse_work(out: Path, names: Iterable[str]) -> None:
    for name in names:
        if was_edited(out / name, out):
            raise ValueError(
                f"{out / name} is not as a report left it, so it may have work in it. Move it "
                "away, or choose another folder."
            )


def stamped(text: str) -> bytes:
    """A notebook's JSON with a digest of itself, by which we later know that nobody changed it."""
    notebook = json.loads(text)
    ours = notebook["metadata"].pop("ordalt", {})
    notebook["metadata"]["ordalt"] = ours | {"sha256": _digest(notebook)}
    return f"{json.dumps(notebook, indent=1, sort_keys=True, ensure_ascii=False)}\n".encode()


def _sha256(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest().encode()


def _digest(content: Any) -> str:
    return _sha256(json.dumps(content, sort_keys=True).encode()).decode()


def was_edited(path: Path, pages: Path | None = None) -> bool:
    """Whether a file is there, and not as we left it. `pages` may be where its page went."""
    if not path.exists():
        return False
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        content = path.read_bytes()
        if path.suffix == ".html":
            seal = _SEAL.search(content)
            return not seal or _sha256(_SEAL.sub(b"", content)[:-1]) != seal[1].split()[0]
        if path.suffix != ".ipynb":
            seals = map(_ending, (pages or path.parent).glob("*.html"))
            return not any(_sha256(content) in seal for seal in seals)
        notebook = json.loads(content)
        return notebook["metadata"].pop("ordalt")["sha256"] != _digest(notebook)
    return True


def _ending(page: Path) -> bytes:
    with page.open("rb") as file:
        file.seek(max(0, page.stat().st_size - _SEAL_BYTES))
        return file.read()


def without_paths(settings: dict[str, Any]) -> dict[str, Any]:
    """The settings with files by name alone, since a path can tell who or what a study is."""
    return {name: _bare(value, name in _PATHS) for name, value in settings.items()}


def _bare(value: Any, is_path: bool) -> Any:
    if isinstance(value, list):
        return [_bare(each, is_path) for each in value]
    if isinstance(value, str) and (is_path or USERS_FUNCTION.search(value)):
        return Path(value).name or value
    return value


def recorded(settings: dict[str, Any]) -> dict[str, str]:
    """The settings that are set, as a page records them."""
    return {
        name: ", ".join(map(str, value)) if isinstance(value, list) else str(value)
        for name, value in without_paths(settings).items()
        if value is not None and value is not catalog.COMPUTED
    }

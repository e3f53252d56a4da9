"""Open a Stata, SPSS or SAS data set, with its value labels."""

import io
import math
import re
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

import pandas as pd

from ordalt.common.texts import key_of, spelling_of, text_of
from ordalt.files.sheets import SAVE_AS, Chooser, NoAnswer, Sheet, chosen_sheets, frame_sheet
from ordalt.files.texts import WESTERN, WESTERN_NOTE

_PACKAGES = {"dta": "Stata", "sav": "SPSS", "por": "SPSS", "xport": "SAS", "sas7bdat": "SAS"}
# A SAS transport file is made of 80-byte records: three of its own, and then its data sets.
_RECORD = 80
_MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB(?:(V8)|ER)  HEADER.{126}SAS {5}((?(1).{32}|.{8}))")
_FIRST_ROW = re.compile(rb"HEADER RECORD\*{7}OBS(?:V8|  )   HEADER RECORD!{7}(.{15}).{17}")
_POR_WEIGHT = re.compile(rb"4[0-9A-T]+/5[0-9A-T]+/6[1-8]/([\w.@#$]{1,8})7[0-9A-T]+/[1-8]/")
_TRY_SPSS = "import sys, pyreadstat; pyreadstat.read_sav(sys.argv[1], metadataonly=True)"


def dataset_sheets(
    path: Path, content: bytes, kind: str, choose: Chooser, wanted: str | None, page: str | None
) -> list[Sheet]:
    """The data sets as rows. `kind` is pyreadstat's name for the format, and `page` an encoding."""
    if kind == "sav" and _crashes_pyreadstat(path):
        raise ValueError(f"The list of variables in {path.name} is damaged. {SAVE_AS}")
    members = _members(content) if kind == "xport" else {}
    sheets = []
    for title, notes in chosen_sheets(list(members) or [""], wanted, path.name).items():
        member = members.get(title, content)
        frame, meta, guessed = _read(member, path.name, kind, page, choose)
        if _is_cut_short(member, kind, meta):
            raise ValueError(f"{path.name} is cut short; copy or export it again.")
        needed = frame.columns[choose(frame.columns, len(frame))[0]]
        notes += guessed + [
            f"The value labels of {column!r} are not in the file, which may be cut short."
            for column in meta.variable_to_label.keys() - meta.variable_value_labels.keys()
            if kind == "dta" and column in needed
        ]
        declared: Any = {"value_labels": _labels(meta), "weight": _weight(member, kind, meta)}
        sheets.append(replace(frame_sheet(frame), name=title, notes=notes, **declared))
    return sheets


def _crashes_pyreadstat(path: Path) -> bool:
    """Try an SPSS file in a process of its own, since some damage there would end ours."""
    tried = subprocess.run([sys.executable, "-P", "-c", _TRY_SPSS, path], capture_output=True)
    return tried.returncode not in (0, 1)  # 1 is an ordinary error, which `_read` explains


def _read(
    content: bytes, name: str, kind: str, page: str | None, choose: Chooser
) -> tuple[pd.DataFrame, Any, list[str]]:
    """The columns that matter, pyreadstat's account of the file, and a note of any guess."""
    import pyreadstat

    def read(**options: Any) -> Any:
        # The C library spells encodings its own way, and a portable file names its own.
        if page and kind != "por":
            options["encoding"] = page.replace("_", "-").replace("mac-roman", "macintosh")
        return getattr(pyreadstat, f"read_{kind}")(io.BytesIO(content), **options)

    try:
        declared = {"user_missing": True} if kind in ("sav", "dta") else {}
        meta = read(metadataonly=True, **declared)[1]
        names = meta.column_names
        n_rows = meta.number_rows or len(content) // (8 * len(names) + 1)
        needed, spare = choose(names, n_rows)
        weight = _weight(content, kind, meta)
        wanted = [name for i, name in enumerate(names) if i in needed or name == weight]
        frame = read(usecols=wanted if needed else names, **declared)[0]
        for column in frame if declared else ():
            frame[column] = _with_blanks(frame[column], meta)
    except Exception as error:  # damage raises anything from IndexError to MemoryError
        if page is None:
            with suppress(ValueError):
                frame, meta, _ = _read(content, name, kind, WESTERN, choose)
                return frame, meta, [WESTERN_NOTE]
        raise ValueError(
            f"Cannot open {name} as {_PACKAGES[kind]} data ({error}). It may be damaged or cut "
            f"short, or need encoding (--encoding). {SAVE_AS}"
        ) from None
    if needed and spare:
        with suppress(Exception):  # these only help to notice visits, and must not stop the rest
            others = read(
                usecols=[names[i] for i in spare if names[i] != weight],
                disable_datetime_conversion=True,
            )[0]
            frame = pd.concat([frame, others], axis=1).filter(names)
    return frame, meta, []


def _members(content: bytes) -> dict[str, bytes]:
    """Each data set of a transport file as a file of its own; pyreadstat runs them together."""
    found = [match for match in _MEMBER.finditer(content) if match.start() % _RECORD == 0]
    spans = pairwise([*(match.start() for match in found), len(content)])
    members: dict[str, bytes] = {}
    for match, (start, end) in zip(found, spans, strict=True):
        title = match[2].decode("latin-1").strip()
        if title in members:
            title += f" ({len(members) + 1})"
        members[title] = content if len(found) == 1 else content[: 3 * _RECORD] + content[start:end]
    return members


def _is_cut_short(content: bytes, kind: str, meta: Any) -> bool:
    """Whether a file stops early in a way that pyreadstat passes over; it notices the others."""
    if kind != "xport":
        return content.startswith(b"<stata_dta>") and b"</stata_dta>" not in content[-_RECORD:]
    header = _FIRST_ROW.search(content)
    if header is None or len(content) % _RECORD:
        return True
    rows, rest = divmod(len(content) - header.end(), sum(meta.variable_storage_width.values()) or 1)
    promised = int(header[1]) if header[1].strip().isdigit() else 0  # only version 8 tells
    return rows < promised or rest >= _RECORD or bool(content[len(content) - rest :].strip(b" \0"))


def _weight(content: bytes, kind: str, meta: Any) -> str:
    """The variable of SPSS's Weight Cases, which pyreadstat does not report."""
    if kind == "por" and (found := _POR_WEIGHT.search(re.sub(rb"[\r\n]", b"", content[:2000]))):
        return found[1].decode()
    if kind != "sav":
        return ""
    # The header counts slots of 8 bytes, from 1. A text over 255 bytes takes 32 for each 252.
    slot = int.from_bytes(content[76:80], "little" if content[64] else "big")
    # Older versions of pyreadstat round a text of 249 to 255 bytes up to 256.
    formats, stored = meta.original_variable_types, meta.variable_storage_width
    widths = (stored[n] - (stored[n] == 256 and formats[n] != "A256") for n in meta.column_names)
    slots = (math.ceil((w + (w > 255) * 4 * ((w - 1) // 252)) / 8) for w in widths)
    return dict(zip(accumulate(slots, initial=1), meta.column_names, strict=False)).get(slot, "")


def _is_missing(code: Any, column: str, meta: Any) -> bool:
    """Whether the file declares it so: by a range in SPSS, or as .a to .z in Stata."""
    is_tagged = isinstance(code, str) and meta.readstat_variable_types[column] != "string"
    spans = meta.missing_ranges.get(column, [])
    return is_tagged or any(span["lo"] <= code <= span["hi"] for span in spans)


def _with_blanks(cells: pd.Series, meta: Any) -> pd.Series:
    blanks = {c: NoAnswer(c) for c in cells.dropna().unique() if _is_missing(c, cells.name, meta)}
    return pd.Series([blanks.get(c, c) for c in cells], dtype=object) if blanks else cells


def _labels(meta: Any) -> dict[str, dict[str, str]]:
    """Each column's labels by code, less those of the codes that the file declares missing."""
    return {
        key_of(column): {
            spelling_of(code): text_of(by_code[code])
            for code in sorted(c for c in by_code if not _is_missing(c, column, meta))
            if text_of(by_code[code])
        }
        for column, by_code in meta.variable_value_labels.items()
    }

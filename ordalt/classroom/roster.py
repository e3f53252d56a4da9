"""Who is in a class list, a form or a gradebook, however its platform lays it out."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import chain, product
from pathlib import Path

from ordalt.common.texts import key_of, quoted
from ordalt.reporting.tables import DAMAGED, Row, Table, Tell, column_key, read_table

EXPORT = "kept-export"  # then a number, which is higher for a later one, and the file's own name
_KEPT = re.compile(rf"{EXPORT}-|gradebook\.csv")  # in a folder of 0.4, the last stands for one
_NAME_COLUMNS = [
    *product(["student", "name", "full_name", "student_name"]),
    *product(["first_name", "given_name"], ["last_name", "surname", "family_name"]),
    *product(["firstname", "givenname"], ["lastname", "surname", "familyname"]),
]
# A long number or one with a leading zero; or a word that is neither a score nor a date.
_ID = re.compile(r"\d{3,}|0\d|(?![-\d.,/:%]{,6}$|\d+[-./]\d\d?[-./]\d)\S{3,}( \d{3,})?")
_REMEDY = " Name the column of the students' names with --student-column, which may be repeated."


def student_key(name: str) -> str:
    """Equal for names that differ in case, spacing, or the ' that stops a spreadsheet's formula."""
    return key_of(name).replace(" ", "").lstrip("'")


@cache
def words_of(name: str) -> list[str]:
    """A name's words, without accents or apostrophes."""
    letters = unicodedata.normalize("NFKD", key_of(name).replace("'", ""))
    return re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c)))


def whose(name: str, names: Mapping[str, str]) -> str:
    """The `student_key` of this name, or of the only one of `names` with its words; or else ""."""
    if student_key(name) in names:
        return student_key(name)
    words = set(words_of(name))
    fitting = [who for who in names if len(words) > 1 and words <= set(words_of(names[who]))]
    fitting = [who for who in fitting if words == set(words_of(names[who]))] or fitting
    return fitting[0] if len(fitting) == 1 else ""


def named_in(source: str, names: Iterable[str]) -> list[str]:
    """Those that a file's name holds, run together from the first word or from the last."""
    letters = "".join(words_of(source))
    spelt = [(name, words) for name in names if len(words := words_of(name)) > 1]
    return [n for n, w in spelt if "".join(w) in letters or "".join([w[-1], *w[:-1]]) in letters]


def named_table(
    path: Path, wanted: Collection[str], tell: Tell, given: Sequence[str], strict: bool = False
) -> Table:
    """A table whose `names` are the columns `given`, or unless `strict` the usual ones."""
    layouts = [tuple(map(column_key, given)), *([] if given and strict else _NAME_COLUMNS)]
    headers = list(dict.fromkeys(chain(*layouts, wanted)))
    is_kept = bool(_KEPT.match(path.name)) and path.is_file()
    table = read_table(path, headers, tell, _REMEDY, is_kept=is_kept)
    columns = next((each for each in layouts if each and set(each) <= set(table.titles)), ())
    if not columns:
        raise ValueError(f"{path.name} has the columns {quoted(table.titles.values())}.{_REMEDY}")
    if columns != (layouts[0] or ("student",)):
        tell(f"The names in {path.name} are read from {quoted(map(table.titles.get, columns))}.")
    return replace(table, names=columns)


def name_in(row: Row, columns: Sequence[str]) -> str:
    """The name that these columns give, joined."""
    return " ".join(row[column] for column in columns if row.get(column))


def are_ids(values: Sequence[str]) -> bool:
    """Whether a column's cells look like student numbers, logins or addresses."""
    return len(set(values)) == len(values) and all(map(_ID.fullmatch, values))


def class_list(
    path: Path, wanted: Collection[str], tell: Tell, given: Sequence[str], strict: bool = True
) -> Table:
    """The rows that are students, each with its name under `student`.

    A row such as that of the points possible has no ID, and differs from the others in more: one
    blank, such as a missing email address, leaves out only a platform's test student.
    """
    table = named_table(path, wanted, tell, given, strict)
    cells = {key: [row[key] for row in table.rows.values() if row.get(key)] for key in table.titles}
    full = [key for key in cells if 2 * len(cells[key]) >= max(len(table.rows), 3)]
    names = [key for key in table.names if not re.search(r"[\d@]", "".join(cells[key]))]
    unique = [key for key in full if key not in names and len(set(cells[key])) == len(cells[key])]
    sure = [key for key in unique if are_ids(cells[key])]
    ids = sure or [key for key in unique if "".join(cells[key]).isdigit()]
    known = [row for row in table.rows.values() if any(map(row.get, ids))]
    usual = {key for key in cells if 2 * sum(bool(row[key]) for row in known) > len(known)}
    rows, seen = {}, set()
    for place, row in table.rows.items():
        if DAMAGED in row:
            raise ValueError(f"Cannot read {path.name}. {row[DAMAGED]}")
        name, filled = name_in(row, table.names), set(filter(row.get, row))
        is_odd = filled.isdisjoint(ids) and len(filled ^ usual) > 1
        if name and not sure and filled <= usual:  # the short numbers that it lacks may be scores
            is_odd = False
        if (usual - filled).intersection(ids) and (is_odd or "test" in words_of(name)):
            what = quoted(filter(None, row.values()), 2)
            tell(f"Left out the row {what} of {path.name}, which lacks an ID that students have.")
            continue
        if unique and name and student_key(name) in seen:
            # Windows' cmd knows only double quotes.
            titles = [f'"{table.titles[key]}"' for key in (*table.names, (ids or unique)[0])]
            raise ValueError(
                f"Two students share the name {quoted([name])}. To tell them apart, give "
                f"--student-column {' --student-column '.join(titles)} to every command this term."
            )
        seen.add(student_key(name))
        rows[place] = {key: row[key] for key in row if key not in table.names} | {"student": name}
    return replace(table, rows=rows)

"""Give back the instructor's own gradebook with the totals filled in, and every other byte kept."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path

from ordalt.classroom import roster
from ordalt.classroom.records import Student
from ordalt.common.texts import key_of, number_of, quoted, suggestion, text_of
from ordalt.reporting.tables import Table, Tell, column_key, csv_file

# What Blackboard, Brightspace and Canvas put after an item's name, and change with the item.
_DETAILS = re.compile(r"_?(\[total_pts:.*|<[^>]*maxpoints:.*|\(\d{3,}\))$")
_MAXIMUM = re.compile(r"(?:total_pts|maxpoints):\D*(\d+(?:[.,]\d+)?)")


def item_of(header: str) -> str:
    """A column's name without the platform's details."""
    return _DETAILS.sub("", column_key(header))


def headers_like(table: Table, column: str, *, is_typed: bool = False) -> list[str]:
    """This header, or else its item's, or else what a platform has made of it.

    Set 1 finds Set 1 (55) and Moodle's Assignment: Set 1 (Real), but never Set 10. It finds Set 1
    essay only if it has just been typed.
    """
    key = column_key(column)
    ending = r"([_(\[<:]|$)" if is_typed else r"(_points_grade)?_?([(\[<]|$)"
    begins = re.compile(rf"([^\W\d]+:_)?{re.escape(key)}{ending}")
    same = [each for each in table.titles if item_of(each) == item_of(key)]
    found = [key] if key in table.titles else same or filter(begins.match, table.titles)
    return [table.titles[each] for each in found]


def maximum(table: Table, column: str) -> float | None:
    """The item's, if its header, a row above the students or a worksheet's own column states it."""
    key, lines = column_key(column), list(table.sheet.rows())
    header, first = list(map(column_key, lines[table.top])), min(table.rows, default=0)
    stated = _MAXIMUM.findall(key)
    for line, row in enumerate(lines):
        if table.top < line < first or "points possible" in map(key_of, row):
            stated += [cell for title, cell in zip(header, row, strict=False) if title == key]
    for title in (f"{key}_-_max_points", "max_points", "maximum_grade"):
        stated += [row.get(title) for row in table.rows.values()]
    return next((float(each) for each in map(number_of, map(key_of, stated)) if each), None)


def header_for(table: Table, column: str, known: Collection[str]) -> str:
    """The header that --grade-column means, or its words if none does. The `known` hold grades."""
    header, *others = headers_like(table, column, is_typed=True) or [text_of(column)]
    if others:
        choices = " or ".join(f'"{each}"' for each in (header, *others))
        raise ValueError(f"Several headers begin with {column!r}; give --grade-column {choices}.")
    if column_key(header) in table.names:
        raise ValueError(f"--grade-column {column!r} holds the students' names; give another.")
    cells = [row.get(column_key(header), "") for row in table.rows.values()]
    is_serial = cells == [str(number + 1) for number in range(len(cells))]
    if header not in known and cells and (is_serial or roster.are_ids(cells)):
        raise ValueError(
            f"The column {header!r} seems to hold the students' IDs: {quoted(cells, 3)}. Give "
            "another --grade-column or, if those are grades, clear them in the file first."
        )
    return header


def filled_in(path: Path, table: Table, grades: Mapping[str, dict[int, str]], tell: Tell) -> bytes:
    """The file that `table` was read from, with these cells by their headers and lines."""
    sheet, content = table.sheet, path.read_bytes()
    header = list(map(column_key, list(sheet.rows())[table.top]))
    separator, encoding = sheet.separator or ",", sheet.encoding or "utf-8"
    if not sheet.separator:
        tell(f"{path.name} is a workbook, so its values are given back as CSV, without formats.")
        content = csv_file(map(text_of, row) for row in sheet.rows())
    lines = _as_written(content.decode(encoding, "surrogateescape"), separator)
    quotes_all = all(cell[-1:] == '"' for n in (table.top, *table.rows) for cell in lines[n][0])
    point = _decimal_mark(table)
    for column, totals in grades.items():
        cells = {line: total.replace(".", point) for line, total in totals.items()}
        if is_new := column_key(column) not in header:
            # A last column with one sign in every row marks the end of the line, and stays last.
            ends = "".join({row.get(header[-1], "") for row in table.rows.values()})
            header.insert(len(header) - bool(re.fullmatch(r"\W", ends)), column_key(column))
            below = [line for line in range(table.top, len(lines)) if lines[line][0] != [""]]
            cells = dict.fromkeys(below, "") | cells | {table.top: column}
            tell(f"Added the column {column!r}.{_other_columns(table, column)}")
        place = header.index(column_key(column))
        for line, cell in cells.items():
            written = lines[line][0]
            written += [""] * (place - len(written))
            if separator in cell or '"' in cell or quotes_all:
                cell = '"' + cell.replace('"', '""') + '"'
            written[place : place + (not is_new)] = [cell]
    text = "".join(separator.join(written) + end for written, end in lines)
    try:
        return text.encode(encoding, "surrogateescape")
    except UnicodeEncodeError as error:
        raise ValueError(
            f"{path.name} is not UTF-8, so a new header cannot hold {text[error.start]!r}. Save it "
            "as CSV UTF-8 and give it with --gradebook, or choose another --grade-column."
        ) from None


def _other_columns(table: Table, column: str) -> str:
    """Those that may have been meant, since a platform may not import a column that we add."""
    rows = table.rows.values()
    blank = [title for key, title in table.titles.items() if any(r.get(key) == "" for r in rows)]
    also = f" A platform may want one of its own; these have blanks: {quoted(blank)}."
    return suggestion(column, table.titles.values()) + (also if blank else "")


def _decimal_mark(table: Table) -> str:
    """That of most numbers. Between commas, 1,2 is likelier to be a list than 1,20 is."""
    form = r"\d+(\.\d\d?|,\d\d)" if table.sheet.separator == "," else r"\d+[.,]\d\d?"
    cells = (str(cell) for row in table.sheet.rows() for cell in row)
    return max(".,", key="".join(cell for cell in cells if re.fullmatch(form, cell)).count)


def _as_written(text: str, separator: str) -> list[tuple[list[str], str]]:
    """Each line's cells, with their quotation marks and spaces, and its ending."""
    cell = rf'(?:\ufeff? *"(?:[^"]|"")*+")?[^{separator}\r\n]*'
    lines = re.findall(rf"({cell}(?:[{separator}]{cell})*+)(\r\n?|\n|\Z)", text)
    return [(re.findall(rf"({cell})[{separator}]", line + separator), end) for line, end in lines]


def lines_of(
    table: Table, students: Mapping[str, Student], file: str, tell: Tell
) -> dict[int, Student]:
    """The students by their lines. Whoever is in only the table or only the marks is named."""
    names = {who: each.name for who, each in students.items()}
    listed = {line: row["student"] for line, row in table.rows.items()}
    exact = set(map(roster.student_key, listed.values()))
    rest = {who: name for who, name in names.items() if who not in exact}
    found, strangers = {}, []
    # Longer names go first, so that Ada Quill's row cannot take the grade of Ada Mary Quill.
    for line, name in sorted(listed.items(), key=lambda row: -len(row[1])):
        if not (who := roster.whose(name, names if roster.student_key(name) in names else rest)):
            strangers.append(name)
            continue
        rest.pop(who, None)
        found[line] = students[who]
    if strangers:
        tell(f"Only in {file}, so given no grade: {quoted(strangers, len(strangers))}.")
    if rest:
        tell(f"Only in the marks, and not in {file}: {quoted(rest.values(), len(rest))}.")
    return dict(sorted(found.items()))

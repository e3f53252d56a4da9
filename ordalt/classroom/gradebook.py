"""Give back the instructor's own gradebook with the totals filled in, and every other byte kept."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path

from ordalt.classroom import feedback, roster
from ordalt.classroom.records import Student
from ordalt.common.texts import key_of, number_of, quoted, suggestion, text_of
from ordalt.reporting.tables import Table, Tell, column_key, csv_file


def headers_like(table: Table, column: str) -> list[str]:
    """This header, or else those that begin with its words: Set 1 (55), but never Set 10."""
    if (key := column_key(column)) in table.titles:
        return [table.titles[key]]
    return [table.titles[k] for k in table.titles if re.match(rf"{re.escape(key)}[_(\[<:]", k)]


def header_for(table: Table, column: str, known: Collection[str]) -> str:
    """The header that --grade-column means, or its words if none does. The `known` hold grades."""
    header, *others = headers_like(table, column) or [text_of(column)]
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


def grades(
    table: Table, column: str, students: Mapping[str, Student], file: str, tell: Tell
) -> dict[int, str]:
    """The totals by their lines. With no total a cell stays, unless it is a withdrawn award's."""
    names = {who: each.name for who, each in students.items()}
    listed = {line: row["student"] for line, row in table.rows.items()}
    exact = set(map(roster.student_key, listed.values()))
    rest = {who: name for who, name in names.items() if who not in exact}
    totals, strangers = {}, []
    # Longer names go first, so that Ada Quill's row cannot take the grade of Ada Mary Quill.
    for line, name in sorted(listed.items(), key=lambda row: -len(row[1])):
        if not (who := roster.whose(name, names if roster.student_key(name) in names else rest)):
            strangers.append(name)
            continue
        rest.pop(who, None)
        total = feedback.marked(students[who], [])["total"]
        old = number_of(key_of(table.rows[line].get(column_key(column))))
        if total or (students[who].had_points and old is not None):
            totals[line] = total
    if strangers:
        tell(f"Only in {file}, so given no grade: {quoted(strangers, len(strangers))}.")
    if rest:
        tell(f"Only in the marks, and not in {file}: {quoted(rest.values(), len(rest))}.")
    return totals


def overwritten(table: Table, column: str, totals: Mapping[int, str]) -> list[str]:
    """Each filled cell that these totals change. A lone sign, such as -, stands for a blank."""
    changes = []
    for line, total in sorted(totals.items()):
        old = table.rows[line].get(column_key(column), "")
        if re.search(r"\w", old) and key_of(old) != key_of(total):
            changes.append(f"{table.rows[line]['student']} from {old} to {total or 'blank'}")
    return changes

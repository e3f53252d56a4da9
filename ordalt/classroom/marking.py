"""Mark what students handed in against a run's answers.csv. Nothing of theirs is ever run."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from pathlib import Path

from ordalt.classroom import attempts, earlier, exports, feedback, keys, records, roster, uploads
from ordalt.classroom.awards import award
from ordalt.classroom.issued import key_cells
from ordalt.classroom.records import Record, Student
from ordalt.classroom.submissions import Submission, from_form, statements
from ordalt.common.texts import key_of, pasteable, quoted, suggestion
from ordalt.reporting import folders
from ordalt.reporting.tables import Tell


def mark(
    answers: Path,
    handed_in: Path | None,
    out: Path,
    tell: Tell,
    *,
    awards: Path | None = None,
    gradebook: Path | None = None,
    grade_column: str | None = None,
    student_columns: Sequence[str] = (),
    take_back: Sequence[str] = (),
    choose: Sequence[str] = (),
    scale: str | None = None,
    filled: str | None = None,
) -> list[Path]:
    """Add to the marks in `out`, and return the tables written. Each irregularity is told."""
    printed = key_cells(answers.parent)
    students = {
        who: Student(key, statements(printed.get(key[0]["set"], [])))
        for who, key in keys.read_answers(answers, tell).items()
    }
    if not students:
        raise ValueError(f"{answers.name} has no rows; give the one that came with the keys.")
    found = _read(handed_in, students, printed, student_columns, tell) if handed_in else []
    accepted = _accepted(found, students, answers)
    with earlier.staged(out, tell) as stage:
        sets = {at: records.read(at) for at in earlier.places(out)}
        there = [records.contents(at, each.students) for at, each in sets.items()]
        home = earlier.home_of(records.contents(stage, students), there)
        ours = sets.setdefault(place := home.folder if home else stage, Record({}))
        ours.entries = exports.entries_in(sets)
        ours.scale = scale == "yes" if scale else ours.scale
        for who, old in ours.students.items():
            new = students.get(who, old)
            students[who] = replace(old, key=new.key, problems=new.problems or old.problems)
        ours.students = students
        attempts.give_numbers(ours, sets.values())  # to those of earlier releases
        several = max(len(_key_folders(answers)), sum(bool(s.students) for s in sets.values())) > 1
        for who, theirs in accepted.items():
            attempts.add(students[who], theirs, among_sets=several)
        marking = attempts.give_numbers(ours, sets.values())
        attempts.decide(ours, take_back, choose)
        if awards:
            award(awards, students, tell)
        still = _still_unmarked(ours, found, sets.values())
        ours.unmarked = still + [each for each in found if each.fault]
        notes = [each.fault for each in found if each.fault] + _oddities(students, accepted)
        command = f"ordalt {pasteable({'mark': answers.as_posix(), '--out': out.as_posix()})}"
        notes += [note for s in students.values() for note in feedback.on_attempts(s, command)]
        marks = [feedback.marked(student, notes) for student in students.values()]
        is_decided = gradebook or take_back or choose or scale or filled
        if there[0].files and not (accepted or awards or (home and is_decided)):
            tell("\n".join([*notes, f"Nobody was marked for {ours.name}, so {out} is as it was."]))
            return []
        if gradebook and grade_column:
            table = roster.class_list(gradebook, [], tell, student_columns, strict=False)
            header = exports.give_column(ours, sets.values(), table, grade_column, filled)
            ours.gradebook = [header, *student_columns]
        book, how = exports.files(ours, sets, gradebook, filled, notes.append, command)
        if is_waiting := ours.gradebook and exports.FILE not in book:
            folders.prepare(place, [], exports.FILE)  # an older one must go, unless it was edited
        files = feedback.files(marks, name=ours.name, gradebook=how, notes=notes, unmarked=still)
        files |= book | {records.FILE: json.dumps(asdict(ours), indent=1).encode()}
        folders.save(stage, files)
        earlier.publish(stage, there[0], home, tell)
        if is_waiting:
            (out / exports.FILE).unlink(missing_ok=True)
    undo = f" To undo its marking, give --take-back {marking}." if marking else ""
    for note in (*notes, f"This run was for {ours.name}.{undo} {how}"):
        tell(note)
    return [out / name for name in ("marks.csv", exports.FILE) if name in files]


def _read(
    place: Path, students: dict[str, Student], printed: dict, columns: Sequence[str], tell: Tell
) -> list[Submission]:
    if place.is_file() and place.suffix.lower() not in (".ipynb", ".zip"):
        questions = [row["question"] for each in students.values() for row in each.key]
        return list(from_form(place, questions, tell, columns))
    ignored: list[str] = []
    found = list(uploads.read(place, printed, ignored))
    if ignored:
        tell(f"Passed over what is not a notebook: {quoted(ignored, 3)}.")
    return found


def _accepted(
    found: list[Submission], students: dict[str, Student], answers: Path
) -> dict[str, list[Submission]]:
    """Each student's submissions that fit their key. Any other gets a note as its fault."""
    names = {who: each.name for who, each in students.items()}
    accepted: dict[str, list[Submission]] = {}
    for each in found:
        who = roster.whose(each.student, names)
        code = students[who].key[0]["set"] if who else ""
        if each.fault:
            each.fault = f"Not marked: {each.source}. {each.fault}"
        elif not who:
            hint = _other_key(answers, each.set_code) or suggestion(each.student, names.values())
            each.fault = f"Unknown name {quoted([each.student])} in {each.source}.{hint}"
        elif each.set_code and key_of(code) not in ("", key_of(each.set_code)):
            hint = " Unless it was mistyped, make the keys with the hand-outs' seed and chapters."
            each.fault = (
                f"Not marked: {each.source} has the set code {quoted([each.set_code])}, but the "
                f"key for {names[who]} has {code!r}.{_other_key(answers, each.set_code) or hint}"
            )
        else:
            accepted.setdefault(who, []).append(each)
            named = roster.named_in(each.dated, names.values()) if each.dated == each.source else []
            each.is_borrowed = bool(named) and names[who] not in named
    return accepted


def _oddities(students: dict[str, Student], accepted: dict[str, list[Submission]]) -> list[str]:
    """Notes on files named for another student, and on questions that nobody new has answered."""
    names, notes = [each.name for each in students.values()], []
    for student in students.values():
        for source in (each.source for each in student.attempts if each.is_borrowed):
            for name in roster.named_in(source, names)[:1]:
                notes.append(f"{source} is named for {name}, but is {student.name}'s set.")
    present = {label for theirs in accepted.values() for each in theirs for label in each.answers}
    asked = dict.fromkeys(row["question"] for who in accepted for row in students[who].key)
    if absent := [each for each in asked if key_of(each) not in present]:
        notes.append(f"No submission has a column or a line for {quoted(absent)}, so all earn 0.")
    return notes


def _still_unmarked(
    ours: Record, found: list[Submission], sets: Iterable[Record]
) -> list[Submission]:
    """Less what has been read again: the same answers or, if none were read, the same file."""
    marked = [work for each in sets for work in attempts.of_set(each)]
    answers = [each.answers for each in (*found, *marked) if any(each.answers.values())]
    return [
        old
        for old in ours.unmarked
        if old.answers not in answers
        and (any(old.answers.values()) or not any(f" {e.source}" in old.fault for e in found))
    ]


def _key_folders(answers: Path) -> list[Path]:
    """Those of this key, and of the other sets that were made with it."""
    is_earlier = answers.parent.match("earlier-*")
    return earlier.places(answers.parent.parent if is_earlier else answers.parent)


def _other_key(answers: Path, code: str) -> str:
    """Where this set code's key is, if it is among the other sets of the same folder."""
    for path in (place / keys.FILE for place in _key_folders(answers)):
        is_other = len(code) > 3 and path.exists() and not path.samefile(answers)
        if is_other and code.upper() in path.read_text("utf-8", "replace"):
            return f" It belongs to another set; mark it against {path}."
    return ""

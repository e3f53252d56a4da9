"""Which of a student's attempts counts: the one chosen, or the latest of theirs with answers."""

import re
from collections.abc import Collection, Sequence
from datetime import datetime
from itertools import permutations

from ordalt.classroom.records import Record, Student
from ordalt.classroom.submissions import Submission
from ordalt.display.exercises.numbers import MONTH

_DAY = rf"\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}}|(?:{MONTH}\w* \d\d?|\d\d? {MONTH}\w*),? \d{{4}}"
_CLOCK = r"(\d\d?)[-:.]?(\d\d)(?:[-:.]?(\d\d))?(?:\s?(?:([ap])\.?\s?m(?![a-z])|([^\W\d_]+)))?"
_WHEN = re.compile(rf"(?<!\d)({_DAY})(?:[-_t, ]+{_CLOCK})?")
_FORMATS = ("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%b %d %Y", "%d %b %Y")


def add(student: Student, new: list[Submission], *, among_sets: bool) -> None:
    """Keep each attempt once, with the one that counts last. A decision on one outlives a rerun."""
    old, is_coded = student.attempts, any(each.set_code for each in student.attempts + new)
    # What was taken back stays so, unless another file brings it and nothing else would count.
    files = set(map(_file, new))
    gone = [_work(each) for each in student.taken_back if old or _file(each) in files]
    new = [each for each in by_date(new) or new if _work(each) not in gone]
    seen, again = [_work(each) for each in old], [_work(each) for each in new]
    # Marking the first folder again must not undo a later attempt, which came by itself.
    if old and all(each in seen for each in again) and all(e.source != old[-1].source for e in new):
        return
    for each in new:
        each.is_untied = among_sets and is_coded and not each.set_code
        for same in (other for other in old if _work(other) == _work(each)):
            each.number, each.is_chosen = same.number, same.is_chosen
            each.is_untied &= same.is_untied
    attempts = [each for each in old if _work(each) not in again] + new
    student.attempts = sorted(by_date(attempts) or attempts, key=_claim)


def _claim(attempt: Submission) -> tuple[bool, ...]:
    has_answers = any(attempt.answers.values())
    return attempt.is_chosen, has_answers, not attempt.is_borrowed, not attempt.is_untied


def of_set(record: Record) -> list[Submission]:
    """Every student's attempts, whether or not they were taken back."""
    return [each for s in record.students.values() for each in s.attempts + s.taken_back]


def give_numbers(ours: Record, sets: Collection[Record]) -> str:
    """Number the new attempts by the file that brought them, and return the last such number.

    No two sets share a number, so a command that is pasted next week cannot strike another set.
    """
    last = max((int(float(a.number or 0)) for each in sets for a in of_set(each)), default=0)
    markings: dict[str, list[Submission]] = {}
    for each in (each for each in of_set(ours) if not each.number):
        markings.setdefault(_file(each), []).append(each)
    for marking, attempts in enumerate(markings.values(), last + 1):
        for place, each in enumerate(attempts, 1):
            each.number = f"{marking}.{place}"
    return str(last + len(markings)) if markings else ""


def decide(ours: Record, take_back: Sequence[str], choose: Sequence[str]) -> None:
    """Set attempts aside, or make them count. The number 2 stands for 2.1, 2.2 and so on."""
    for number in (*take_back, *choose):
        meant = [
            (student, each)
            for student in ours.students.values()
            for each in student.attempts + student.taken_back
            if number in (each.number, each.number.partition(".")[0])
        ]
        if not meant:
            raise ValueError(f"There is no attempt {number} in {ours.name}; is this the right key?")
        for student, attempt in meant:
            counted, aside = student.attempts, student.taken_back
            (counted if attempt in counted else aside).remove(attempt)
            attempt.is_chosen = number in choose
            (counted if attempt.is_chosen else aside).append(attempt)


def _file(attempt: Submission) -> str:
    return re.sub(r"^response \d+ of |[/\\].*", "", attempt.source)


def _work(attempt: Submission) -> tuple:
    when = [each[:-1] for each in _WHEN.findall(attempt.dated.lower())]  # less any unknown word
    return attempt.answers, attempt.written, when[-1:]


def by_date(attempts: list[Submission]) -> list[Submission] | None:
    """None if one has no date, or if the order depends on how 1/2 or an unknown word is read."""
    orders = set()
    for form in _FORMATS:
        try:
            times = [_time(each.dated, form) for each in attempts]
        except ValueError:
            continue
        # The word may mean morning or afternoon, each of which starts at 12.
        for (day, hour, _, word), (other_day, _, _, other_word) in permutations(times, 2):
            if day == other_day and word and (word != other_word or hour == 12):
                return None
        if len(set(times)) > 1:
            orders.add(tuple(sorted(range(len(times)), key=times.__getitem__)))
    return [attempts[place] for place in orders.pop()] if len(orders) == 1 else None


def _time(text: str, form: str) -> tuple[datetime, int, str, str]:
    """Of several dates, the last with a time of day is likeliest to be the platform's."""
    dates = _WHEN.findall(text.lower())
    date, hour, minute, second, half, word = max(reversed(dates), key=lambda each: bool(each[1]))
    day = datetime.strptime(" ".join(re.findall(r"\d+|(?<![a-z])[a-z]{3}", date)), form)
    hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour or 0)
    return day, hours, minute + second, word

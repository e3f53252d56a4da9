"""Settle which values of the arm column are treated, which are control, and what is left out."""

from collections import Counter

from ordalt.common.texts import key_of, quoted, suggestion
from ordalt.toolkit.reading.cells import MISSING, refuse_totals
from ordalt.toolkit.reading.offers import stop
from ordalt.toolkit.reading.request import IF_ARM_COLUMNS, Request
from ordalt.toolkit.reading.tally import Tally

_HANDFUL = 5  # a wrong column may hold patients' names, so few of its values are shown


def two_arms(tally: Tally, request: Request) -> tuple[list[str], list[str]]:
    """The keys of the treated and of the control arms."""
    arm_key = tally.arm.key_of_text
    meant = tally.arm.meant({"treated": request.treated, "control": request.control})
    options = dict(zip(["treated (--treated-arm)", "control (--control-arm)"], meant, strict=True))
    treated, control = (list(dict.fromkeys(map(arm_key, names))) for names in options.values())
    blank = set(MISSING) - {*treated, *control}
    arms = {g.arm: tally.arm.texts[g.arm] for g in tally.patients if g.arm not in blank}
    among = " in the rows kept" if request.where else ""
    if arms:
        for option, names in options.items():
            if unknown := [name for name in names if arm_key(name) not in arms]:
                hint = suggestion(unknown[0], arms.values()) or f" {IF_ARM_COLUMNS}"
                raise ValueError(
                    f"There is no arm {quoted(unknown)}{among}; the arms are "
                    f"{quoted(arms.values(), _HANDFUL)}. Correct {option} or arm (--arm).{hint}"
                )
    _check_blank_arms(tally, request, blank, only_treated=arms.keys() == set(treated))
    others = {key: text for key, text in arms.items() if key not in treated}
    if not control:
        refuse_totals(others)
    if not others or set(treated) & set(control):
        raise ValueError(
            f"A trial needs a control arm (--control-arm) that differs from "
            f"{quoted(request.treated)}."
        )
    if not control and len(others) > 1:
        raise ValueError(
            f"Besides {quoted(request.treated)} there are the arms "
            f"{quoted(others.values(), _HANDFUL)}. Pick the comparator with control "
            "(--control-arm), naming several to pool them, or correct the data."
        )
    control = control or list(others)
    _note_other_arms(tally, {*treated, *control, *blank})
    return treated, control


def _check_blank_arms(
    tally: Tally, request: Request, blank: set[str], *, only_treated: bool
) -> None:
    """An outcome with no arm is left out only if the user names the arms, and never quietly."""
    absent = tally.absent
    answered = Counter(
        {gs[0]: n for gs, n in tally.rows.items() if any(g.outcome not in absent for g in gs)}
    )
    refuse_totals({g.outcome: g.outcome for g in answered if g.arm in blank}, tally.levels)
    orphans = sum(rows for group, rows in answered.items() if group.arm in blank)
    if orphans and only_treated:
        mark = tally.arm.texts[next(group.arm for group in answered if group.arm in blank)]
        raise stop(
            f"The only arm is {quoted(request.treated)}, and {orphans:,} rows have none.",
            {"If they are the controls": {"control": mark}},
        )
    # A filter on a column of merged cells must not hide them, unless it is on the arm itself.
    hidden = sum(
        n for g, n in tally.filtered_blank.items() if g.arm in blank and g.outcome not in absent
    )
    is_chosen = key_of(request.arm) in map(key_of, request.where)
    orphans += hidden
    # Merged cells leave at least every other row blank.
    mostly = orphans >= answered.total() / 2
    remedy = (
        "If the arm is in merged cells, fill it in on every row. If it is on another of the "
        "patient's rows, name the patient's column with id (--id COL)."
    )
    if orphans and not is_chosen and (mostly or not request.control):
        naming = "" if mostly else "name the other arm too with control (--control-arm), or "
        hint = f" {IF_ARM_COLUMNS}" if mostly else ""
        raise ValueError(
            f"Some rows ({orphans:,}) have an outcome but no arm. {remedy} If they are outside the "
            f"experiment, {naming}keep each arm with where (--where COL=VALUE).{hint}"
        )
    if orphans:
        tally.warnings.append(
            f"Left out the rows ({orphans:,}) that have an outcome but no arm. {remedy}"
        )


def _note_other_arms(tally: Tally, settled: set[str]) -> None:
    sizes: Counter[str] = Counter()
    for group, size in tally.patients.items():
        if group.arm not in settled and size:
            sizes[tally.arm.texts[group.arm]] += size
    parts = [f"{size:,} under {quoted([arm])}" for arm, size in sizes.items()]
    if len(parts) > _HANDFUL:
        parts = [f"{sizes.total():,} under {len(parts)} other names"]
    tally.notes += [f"Left out {part}, outside the arms compared." for part in parts]

"""Settle which values of the arm column are treated, which are control, and what is left out."""

from ordalt.common.texts import key_of, quoted, suggestion
from ordalt.toolkit.reading.cells import MISSING, refuse_totals
from ordalt.toolkit.reading.offers import stop
from ordalt.toolkit.reading.request import IF_ARM_COLUMNS
from ordalt.toolkit.reading.tally import Tally

_HANDFUL = 5  # a wrong column may hold patients' names, so few of its values are shown


def two_arms(tally: Tally) -> tuple[list[str], list[str]]:
    """The keys of the treated and of the control arms."""
    request, arm_key = tally.request, tally.arm.key_of_text
    meant = tally.arm.meant({"treated": request.treated, "control": request.control})
    options = dict(zip(["treated (--treated-arm)", "control (--control-arm)"], meant, strict=True))
    treated, control = (list(dict.fromkeys(map(arm_key, names))) for names in options.values())
    blank = set(MISSING) - {*treated, *control}
    arms = {key: text for key, text in tally.arms.items() if key not in blank}
    among = " in the rows kept" if request.where else ""
    if arms:
        for option, names in options.items():
            if unknown := [name for name in names if arm_key(name) not in arms]:
                hint = suggestion(unknown[0], arms.values()) or f" {IF_ARM_COLUMNS}"
                raise ValueError(
                    f"There is no arm {quoted(unknown)}{among}; the arms are "
                    f"{quoted(arms.values(), _HANDFUL)}. Correct {option} or arm (--arm).{hint}"
                )
    _check_blank_arms(tally, blank, only_treated=arms.keys() == set(treated))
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


def _check_blank_arms(tally: Tally, blank: set[str], *, only_treated: bool) -> None:
    """An outcome with no arm is left out only if the user names the arms, and never quietly."""
    request, answered = tally.request, tally.answered(tally.groups[tally.groups.patients > 0])
    armless = answered[answered.arm.isin(blank)]
    refuse_totals({key: key for key in armless.outcome}, tally.levels)
    if len(armless) and only_treated:
        raise stop(
            f"The only arm is {quoted(request.treated)}, and {armless.index.nunique():,} rows have "
            "none.",
            {"If they are the controls": {"control": tally.arms[armless.arm.iloc[0]]}},
        )
    # A filter on a column of merged cells must not hide them, unless it is on the arm itself.
    armless_rows = tally.answered(tally.entered[tally.entered.arm.isin(blank)]).index
    hidden = tally.fails_for_a_blank[armless_rows].sum()
    is_chosen = key_of(request.arm) in map(key_of, request.where)
    orphans = armless.index.nunique() + hidden
    # Merged cells leave at least every other row blank.
    mostly = len(armless) + hidden >= len(answered) / 2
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
    others = tally.groups[~tally.groups.arm.isin(settled) & (tally.groups.patients > 0)]
    sizes = others.groupby("arm", sort=False).patients.sum()
    parts = [f"{size:,} under {quoted([tally.arms[arm]])}" for arm, size in sizes.items()]
    if len(parts) > _HANDFUL:
        parts = [f"{sizes.sum():,} under {len(parts)} other names"]
    tally.notes += [f"Left out {part}, outside the arms compared." for part in parts]

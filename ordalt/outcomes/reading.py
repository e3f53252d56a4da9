"""The record that a trial keeps of the file it came from."""

from dataclasses import dataclass

from ordalt.outcomes.showing import Shown, Table


@dataclass(frozen=True, repr=False)
class Reading(Shown):
    """What `read_trial` found in a file, and what it left out."""

    layout: str
    rows: int
    treated_arm: str
    control_arm: str
    missing_treated: int
    missing_control: int
    order: str
    notes: tuple[str, ...]

    def _table(self) -> Table:
        facts = {
            "Layout": self.layout,
            "Rows of data": f"{self.rows:,}",
            "Treated arm": self.treated_arm,
            "Control arm": self.control_arm,
            "Missing outcomes, treated": self.missing_treated,
            "Missing outcomes, control": self.missing_control,
            "Order of the scale": self.order,
        }
        return Table.of_facts("What was read", facts, self.notes)

from ordalt.reporting.parameters import read_settings
from ordalt.reporting.study import plan_command, read_study
from ordalt.toolkit.reports.trial import report_for

__all__ = ["plan_command", "read_settings", "read_study", "report_for"]

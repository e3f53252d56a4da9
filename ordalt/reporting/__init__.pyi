from ordalt.reporting.parameters import read_settings
from ordalt.reporting.study import read_study
from ordalt.toolkit.reports.trial import report_for

__all__ = ["read_settings", "read_study", "report_for"]

"""Probes of incentive compatibility: does lying pay, and under which rules does it stop?"""

from .auditing import audit, quick_audit
from .misreport import Misreport, best_misreport, misreport_gain
from .nash import NashReports, nash_reports
from .policies import NashConv, ReportScores, nash_conv, score_reports
from .results import Audit

__all__ = [
    "Audit",
    "Misreport",
    "NashConv",
    "NashReports",
    "ReportScores",
    "audit",
    "best_misreport",
    "misreport_gain",
    "nash_conv",
    "nash_reports",
    "quick_audit",
    "score_reports",
]

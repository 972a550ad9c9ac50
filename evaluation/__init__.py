"""Scores, statistics and probes of incentive compatibility."""

from .auditing import Audit, ReportScores, audit, score_reports
from .comparison import Comparison, compare
from .evaluation import Evaluation, evaluate, evaluate_baselines
from .findings import paper_findings
from .incentives.misreport import Misreport, best_misreport, misreport_gain
from .incentives.nash import NashReports, nash_reports
from .incentives.policies import NashConv, nash_conv
from .programmes import ProgrammeAudit, audit_programmes
from .scores import SCORES
from .suites import Suite, Task, suite

__all__ = [
    "SCORES",
    "Audit",
    "Comparison",
    "Evaluation",
    "Misreport",
    "NashConv",
    "NashReports",
    "ProgrammeAudit",
    "ReportScores",
    "Suite",
    "Task",
    "audit",
    "audit_programmes",
    "best_misreport",
    "compare",
    "evaluate",
    "evaluate_baselines",
    "misreport_gain",
    "nash_conv",
    "nash_reports",
    "paper_findings",
    "score_reports",
    "suite",
]

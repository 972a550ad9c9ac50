"""Scores, statistics and probes of incentive compatibility."""

from .evaluation import Evaluation, evaluate, evaluate_baselines
from .findings import paper_findings
from .incentives import Misreport, best_misreport, misreport_gain
from .scores import SCORES

__all__ = [
    "SCORES",
    "Evaluation",
    "Misreport",
    "best_misreport",
    "evaluate",
    "evaluate_baselines",
    "misreport_gain",
    "paper_findings",
]

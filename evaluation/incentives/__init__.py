"""Probes of incentive compatibility: does lying pay, and under which rules does it stop?"""

from .misreport import Misreport, best_misreport, misreport_gain

__all__ = ["Misreport", "best_misreport", "misreport_gain"]

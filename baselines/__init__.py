"""The reference policy of each role, and simple rules to compare a learner with."""

from .catalogue import baseline_policies, baseline_policy, reference_policy

__all__ = ["baseline_policies", "baseline_policy", "reference_policy"]

"""A consumer flexibility market whose Stackelberg equilibrium is known exactly."""

"""Each role's actions, observations and rewards, written once for a batch of markets."""

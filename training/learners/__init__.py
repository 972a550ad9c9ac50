"""What learns: Stable-Baselines3's algorithms, their settings, and the policy that they leave."""

"""The planners. Each turns a `Problem` into a `Solution`, and knows no device by name."""

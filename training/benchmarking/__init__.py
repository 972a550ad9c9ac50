"""The benchmark: algorithms trained on every task of the suite, and scored."""

"""Figures, drawn with matplotlib's object interface so that no global state changes."""

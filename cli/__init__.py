"""The commands. Each parses its arguments, calls the library and prints."""

from .app import main

__all__ = ["main"]

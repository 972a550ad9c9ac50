"""Self-contained HTML reports."""

__all__: list[str] = []

import numpy as np
import pandas as pd
import pytest

from flexmarket.core.readers.reading import read_input
from flexmarket.core.readers.sources import SOURCES


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Read text, bytes, a path or a DataFrame as a kind of input, with a source's settings."""
    file = tmp_path_factory.mktemp("read") / "data.csv"

    def read(content, kind="prices", zone=None, **settings):
        if isinstance(content, list):
            content = "\n".join(content) + "\n"
        if isinstance(content, str | bytes):
            file.write_bytes(content.encode() if isinstance(content, str) else content)
            content = file
        content = content if hasattr(content, "to_csv") else [content]
        return read_input(content, kind, SOURCES[kind](file="data.csv", **settings), zone)

    return read


@pytest.fixture(scope="session")
def check():
    """Assert a series' first instant in UTC, its interval and its first column."""

    def check(series, start, values, minutes=60):
        assert pd.Timestamp(series.start_s, unit="s") == pd.Timestamp(start)
        assert series.step_s == 60 * minutes
        np.testing.assert_allclose(series.values[0], values, rtol=1e-12, atol=1e-9)

    return check


@pytest.fixture
def plain(tmp_path):
    """Write a plain data file, with offsets, and give its path."""

    def plain(name, start, minutes=60, zone="-08:00", **columns):
        count = len(next(iter(columns.values())))
        times = pd.date_range(start, periods=count, freq=f"{minutes}min", tz=zone)
        pd.DataFrame({"time": times, **columns}).to_csv(tmp_path / name, index=False)
        return tmp_path / name

    return plain

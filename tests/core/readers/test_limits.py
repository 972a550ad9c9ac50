"""Small files that ask for much are refused before it is allocated, and damage never crashes."""

import gzip
import io
import tracemalloc

import openpyxl
import pyarrow as pa
import pyarrow.parquet
import pytest
from reader_fuzzing import run_case

from flexmarket import load_scenario
from flexmarket.core import limits
from flexmarket.core.errors import InputError

SECONDS = [f"2021-01-01 00:00:0{second}Z" for second in range(3)]


def far_cell():
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["XFD2"], book.active["A900000"] = "time", 1, 2
    book.save(content)
    return content.getvalue()


def parquet(column):
    content = io.BytesIO()
    pyarrow.parquet.write_table(pa.table({"a": column}), content, store_schema=False)
    return content.getvalue()


FILES = {
    "one long text in every row": lambda: parquet(
        pa.DictionaryArray.from_arrays([0] * 40_000, ["x" * 100_000])
    ),
    "seconds over years": lambda: ["time,a", *(f"{t},1" for t in [*SECONDS, "2026-01-01 00:00Z"])],
    "seconds over months": lambda: ["time,a", *(f"{t},1" for t in [*SECONDS, "2021-09-01 00:00Z"])],
    "a century": lambda: [
        "time,a",
        *(f"{y}-01-01 0{h}:00Z,1" for y in (2021, 2121) for h in (0, 1)),
    ],
    "meters years apart": lambda: [
        "meter,time,kW",
        *(f"m{y},{y}{t[4:]},1" for y in (2021, 2022) for t in SECONDS),
    ],
    "many meters with long gaps": lambda: [
        "meter,time,kW",
        *(f"m{m},{t},1" for m in range(500) for t in [*SECONDS, "2021-01-09 00:00Z"]),
    ],
    "too many columns": lambda: [f"{t}" + ",1" * 20_000 for t in SECONDS],
    "a wide header over short rows": lambda: ["time" + ",a" * 9000, *[f"{SECONDS[0]},1"] * 9000],
    "a packed void": lambda: gzip.compress(bytes(21_000_000)),
    "a far cell": far_cell,
}


def refusal_and_peak_bytes(work):
    tracemalloc.start()
    try:
        with pytest.raises(InputError) as refusal:
            work()
        return str(refusal.value), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", FILES)
def test_a_data_file_past_a_limit(read, name):
    content = FILES[name]()
    message, peak = refusal_and_peak_bytes(lambda: read(content, "load"))
    assert "limit of" in message
    assert peak < 150e6


def test_a_large_file_is_not_opened(read, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    message, peak = refusal_and_peak_bytes(lambda: read(tmp_path / "huge.csv"))
    assert ("limit of 1,000 MB" in message, peak < 1e6) == (True, True)


SCENARIOS = {
    "a long key": "a." * 20_000 + "a = 1",
    "a long key in quotes": "'a' . \"#\" ." * 10_000 + "a = 1",
    "a long header": "[" + "a." * 20_000 + "a]",
    "a long key after a string": 'x = """\n"a"""\ny = { ' + "a." * 20_000 + "a = 1 }",
    "nested lists": "a = " + "[" * 30 + "]" * 30,
    "a long list": "a = [" + "1," * 2_000_000 + "]",
    "many inline homes": "homes = [" + "{}," * 300_000 + "]",
    "many homes": "[[homes]]\n" * 500_000,
}


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_scenario_file_past_a_limit(tmp_path, name):
    (tmp_path / "s.toml").write_text(SCENARIOS[name])
    message, peak = refusal_and_peak_bytes(lambda: load_scenario(tmp_path / "s.toml"))
    assert "limit of" in message
    assert peak < 50e6


def test_dots_in_text_are_no_keys(tmp_path):
    (tmp_path / "s.toml").write_text(f"# {'.' * 99}\n[[homes]]\nname = '{'a.' * 50}'")
    assert load_scenario(tmp_path / "s.toml").homes[0].name == "a." * 50


def test_a_pattern_of_endless_folders():
    with pytest.raises(InputError, match="at most 100 folders"):
        load_scenario({"data": {"load": "*/" * 3000 + "x"}})


def test_a_mapping_that_holds_itself():
    endless = {}
    endless["data"] = endless
    with pytest.raises(InputError, match="nested deeper"):
        load_scenario(endless)


def test_a_slice_of_the_fuzzing(tmp_path):
    outcomes = {run_case(seed, tmp_path) for seed in range(200)}
    targets = ("file", "input", "scenario")
    assert outcomes == {(target, end) for target in targets for end in ("read", "refused")}

"""Seeded mutations of the samples and of scenario files. Each must give a result or an InputError.

    python tests/core/readers/reader_fuzzing.py 0 20000    # the first and the last seed

It runs under caps on memory and on each case's processor time, which need Linux or macOS.
"""

import collections
import gzip
import io
import logging
import random
import re
import resource
import signal
import sys
import tempfile
import traceback
import warnings
import zipfile
from pathlib import Path

import pandas as pd
from reader_samples import SAMPLES, ZONE, Sample, rows

from flexmarket.core.errors import InputError
from flexmarket.core.readers.plain import summarise
from flexmarket.core.readers.reading import read_input
from flexmarket.core.readers.sources import SOURCES
from flexmarket.core.scenario.document import validate
from flexmarket.core.scenario.loading import load_quietly
from flexmarket.core.scenario.template import scenario_template

MOST_BYTES, MOST_SECONDS = 2_000_000_000, 2.0

WORDS = (
    *(
        "",
        " ",
        "0",
        "-1",
        "1e308",
        "1e-320",
        "nan",
        "inf",
        "9" * 30,
        "0.0",
        "24",
        "25",
        "300",
        "200",
    ),
    *("1900-01-01 00:00", "2199-12-31 23:59:59", "2069-01-01 00:00:01", "2023-01-17 00:00:01"),
    *(
        "2023-03-26 02:30",
        "2023-10-29 02:00",
        "0000-00-00",
        "31/02/2023",
        "24:00",
        "99:99",
        "+14:00",
    ),
    *(
        '"',
        "'",
        ",",
        ";",
        "\t",
        "\n",
        "\r",
        "\\",
        "`",
        "=",
        "#",
        "(",
        "[",
        "\x00",
        "é",
        "²",
        "٣",
        "年",
    ),
    *(
        "time",
        "Date",
        "Hour",
        "Month",
        "Day",
        "Period",
        "UTC",
        "End",
        "Total",
        "Export",
        "T1",
        "kWh",
    ),
    *(
        "value",
        "Unit",
        "Meter",
        "Time Zone",
        "latitude",
        "ghi",
        "pv_fraction",
        "a" * 5000,
        "1," * 500,
    ),
    *("1" * 5000, " " * 5000, "(" * 5000, "a." * 3000),
)
SETTINGS = {
    "column": ("time", "value", "A", "1", "", "kWh"),
    "value_column": ("time", "value", "Unnamed: 1"),
    "time_column": ("time", "Time", "Date", "hour", "kW"),
    "where": ({"Meter": "A"}, {"time": ""}, "Type=x"),
    "unit": ("kW", "kWh", "F", "USD/kWh", "?"),
    "timezone": ("UTC", "UTC+14:00", "Australia/Lord_Howe", "Africa/Monrovia"),
    "time_marks": ("start", "end"),
    "date_order": ("day-first", "month-first", "year-first"),
    "decimal": (".", ","),
    "duplicates": ("first", "last", "mean"),
    "first_day": ("1900-01-01", "2199-12-31", "2024-02-29"),
    "interval_minutes": (1, 7, 180),
    "sheet": ("Tue", "a.csv"),
    "encoding": ("utf-16", "cp1251", "idna", "hex"),
    "typical_year": (True, False),
    "running_total": (True, False),
    "columns": (["time"], ["a + b", "a"], []),
    "latitude": (90.0, -45.0),
}
TOML_VALUES = (
    *(
        "0",
        "-1",
        "1e308",
        "1e-320",
        "nan",
        "inf",
        "9" * 30,
        "10000",
        "true",
        '""',
        '"~a/*"',
        "[]",
        "{}",
    ),
    *(
        "1900-01-01",
        "2199-12-31",
        "12:00:00",
        "[[1]]",
        '"\\u0000"',
        '"UTC+14"',
        '"."',
        "{ a.b = 1 }",
    ),
    *("[" * 3000, "{ a = " * 500, "1." * 20000, '"' + "*/" * 3000 + '"', "0.5", "24", "5"),
)


def _more_samples():
    sun = "{t:%Y,%m,%d},{hour},60,?,{v},0,0,0,0,0,0,{n},0,0"
    epw = ["LOCATION,A,B,C,TMY3,1,50.1,8.7,1,2", "DATA PERIODS,1,1,Data", *rows("weather", sun)]
    plain = ["time,temperature_c,ghi_w_m2", *rows("weather", "{t}+01:00,{v},{n}")]
    frame = pd.read_csv(io.StringIO("\n".join(plain)), parse_dates=["time"])
    return [
        *(Sample("weather", "\n".join(lines)) for lines in (epw, plain)),
        Sample("weather", frame.to_parquet()),
        Sample("weather", gzip.compress("\n".join(plain).encode(), mtime=0)),
    ]


FILES = [*SAMPLES.values(), *_more_samples()]
TEMPLATE = scenario_template({"timezone": ZONE, "prices": {"file": "data"}})


def mutate_text(text, rng):
    lines = text.split("\n")
    at = rng.choice([0, 0, 1, rng.randrange(len(lines)), len(lines) - 1]) % len(lines)
    tokens = re.split(rng.choice([r"([,;\t])", r"(\W)"]), lines[at])
    way = rng.randrange(10)
    if way < 4:
        tokens[rng.randrange(0, len(tokens), 2)] = rng.choice(WORDS)
        lines[at] = "".join(tokens)
    elif way == 4:  # A whole column.
        place, word = rng.randrange(6), rng.choice(WORDS)[:40]
        pattern = re.compile(rf"^((?:[^,;]*[,;]){{{place}}})[^,;]*")
        lines[at:] = [pattern.sub(lambda found: found[1] + word, line) for line in lines[at:]]
    elif way == 5:
        del lines[at : at + rng.choice([1, 5, 45])]
    elif way == 6:
        other = rng.choice(FILES).content
        lines[at:at] = (other if isinstance(other, str) else text).split("\n")[
            : rng.choice([1, 3, 99])
        ]
    elif way == 7:
        lines[at:] = rng.sample(lines[at:], len(lines) - at)
    elif way == 8:
        return text.replace(rng.choice(tokens) or ",", rng.choice(WORDS)[:40])
    else:
        return text[: rng.randrange(len(text) + 1)]
    return "\n".join(lines)


def mutate_bytes(content, rng):
    if content.startswith(b"PK") and zipfile.is_zipfile(io.BytesIO(content)) and rng.random() < 0.7:
        try:
            with zipfile.ZipFile(io.BytesIO(content)) as old:
                members = {name: old.read(name).decode("latin-1") for name in old.namelist()}
        except Exception:  # An earlier mutation has broken it.
            return content
        name, packed = (
            rng.choice([*members, *[n for n in members if "sheet" in n] * 3]),
            io.BytesIO(),
        )
        words = list(re.finditer(r"[\w.]+", members[name]))
        if words:
            word, new = rng.choice(words), rng.choice([*WORDS, "XFD1048576", "999999999"])
            members[name] = members[name][: word.start()] + new + members[name][word.end() :]
        with zipfile.ZipFile(packed, "w") as new:
            for name, text in members.items():
                new.writestr(zipfile.ZipInfo(name), text)
        return packed.getvalue()
    at = rng.randrange(len(content) + 1)
    return content[:at] + rng.randbytes(rng.randrange(3)) + content[at + rng.randrange(3) :]


def mutate_scenario(text, rng):
    lines = text.split("\n")
    keys = [i for i, line in enumerate(lines) if re.match(r"(# )?\w+ = ", line)]
    if not keys or rng.random() < 0.2:
        return mutate_text(text, rng)
    key, value = lines[at := rng.choice(keys)].removeprefix("# ").split(" = ", 1)
    lines[at] = f"{key} = {rng.choice([value, rng.choice(TOML_VALUES)])}"
    return "\n".join(lines)


def run_case(seed, folder):
    """Read one mutated file. Gives what was tried, and whether it was read or refused."""
    rng = random.Random(seed)
    sample, target = rng.choice(FILES), rng.choice(["file", "file", "file", "input", "scenario"])
    sample = SAMPLES["UTC in camel case"] if target == "scenario" else sample
    content, text = sample.content, TEMPLATE
    for _ in range(rng.choice([1, 1, 1, 2, 4])):
        if target == "scenario":
            text = mutate_scenario(text, rng)
        elif isinstance(content, str) and rng.random() < 0.9:
            content = mutate_text(content, rng)
        else:
            content = mutate_bytes(Sample("", content).data, rng)
    (folder / "data").write_bytes(Sample("", content).data)
    (folder / "s.toml").write_bytes(text.encode())
    kind = sample.kind if rng.random() < 0.9 else rng.choice(list(SOURCES))
    settings = {"file": str(folder / "data"), **sample.settings}
    for key in rng.sample(list(SETTINGS), rng.choice([0, 0, 0, 1, 2])):
        if key in SOURCES[kind].model_fields:
            settings |= {key: rng.choice(SETTINGS[key])} | (
                {"longitude": 8.0} if key == "latitude" else {}
            )
    try:
        if target == "scenario":
            load_quietly(folder / "s.toml", None)
        elif target == "input":
            load_quietly({"homes": [{}], "data": {"timezone": ZONE, kind: settings}}, None)
        else:
            source = validate(SOURCES[kind], settings, "settings")
            series = read_input([folder / "data"], kind, source, rng.choice([ZONE, ZONE, None]))
            summarise(series, series.zone)
    except InputError:
        return target, "refused"
    return target, "read"


class TooSlow(BaseException):
    pass


def _stop(*_):
    raise TooSlow


def main(first, last):
    counts = collections.Counter()
    with tempfile.TemporaryDirectory() as folder:
        import openpyxl  # noqa: F401 (imports are no part of a case's time)
        import pvlib  # noqa: F401

        logging.disable(logging.WARNING)
        warnings.simplefilter("error", RuntimeWarning)
        resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))
        signal.signal(signal.SIGPROF, _stop)
        for seed in range(first, last):
            signal.setitimer(signal.ITIMER_PROF, MOST_SECONDS)
            try:
                counts[run_case(seed, Path(folder))] += 1
            except (Exception, TooSlow) as error:
                ours = [
                    f for f in traceback.extract_tb(error.__traceback__) if "/core/" in f.filename
                ]
                where = [f for f in ours if "/tests/" not in f.filename][-1:] or ours[-1:]
                print(
                    f"seed {seed}: {Path(where[0].filename).name}:{where[0].lineno} {error!r:.150}",
                    flush=True,
                )
                counts["failed", ""] += 1
            signal.setitimer(signal.ITIMER_PROF, 0)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1000
    print(
        *(f"{count:,} {' '.join(what)}" for what, count in sorted(counts.items())),
        f"peak RSS {peak:,}",
        sep="; ",
    )
    return bool(counts["failed", ""])


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))

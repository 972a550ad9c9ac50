"""Each piece of advice in a refusal, pasted as printed, gets further."""

import re
import shlex

import pytest
from reader_samples import HOURS, ZONE, counter, load, rows, sample, workbook

from flexmarket import load_scenario
from flexmarket.cli import main
from flexmarket.core.errors import InputError
from flexmarket.core.readers.advice import SUGGESTION

OPTION = re.compile(r"--[a-z]+[ =](?:'[^']*'|\"'\"|[^\s'\"])+")


def prices(header, template):
    return sample("prices", header, template)


def sheets(first, second):
    one = prices("", "")
    one.content = workbook(
        **{"May 1": [first, *rows("prices", "{t},{v}")], "2": [second, *rows("prices", "{t},{i}")]}
    )
    return one


REFUSED = {
    "column": prices("time,It's `a` (USD/MWh),-b (USD/MWh)", "{t},{v},{v}"),
    "repeated column": prices("time,USD/MWh,USD/MWh", "{t},{v},{i}"),
    "node": prices("time,Node,USD/MWh", '{t},"A ""1""",{v}\n{t},B,{v}'),
    "node and market": prices(
        "time,Node,Run no. = x,USD/MWh", "{t},7,true,{v}\n{t},7,x,1\n{t},8,true,2\n{t},8,x,3"
    ),
    "node and values": prices("time,Node,Low price,High price", "{t},A,{v},9\n{t},B,{v},9"),
    "component": prices("INTERVALSTARTTIME_GMT,LMP_TYPE,MW", "{t},MCC,{v}"),
    "mixed units": prices("time,Price,Unit", "{t},{v},USD/MWh\n{t:%F %H}:30,{v},USD/kWh"),
    "unit": prices("time,price", "{t},{v}"),
    "decimal": prices("time,USD/MWh", '{t},"1,2{n:02}"'),
    "date order": prices("time,USD/MWh", "0{t:%m}/02/2023 {t:%H}:00,5"),
    "unknown zone": prices("Time (IST),USD/MWh", "{t},{v}"),
    "time column": prices("a,b,USD/MWh", "{t},{e},{v}"),
    "ends": prices("Stamp,USD/MWh", "{e},{v}"),
    "duplicates": prices("time,USD/MWh", f"{{t}},{{v}}\n{HOURS[0]},{{i}}"),
    "skipped hour": prices("time,USD/MWh", "2023-03-26 {t:%H}:00,5"),
    "overlapping sheets": sheets("time,USD/MWh", "time,USD/MWh"),
    "different sheets": sheets("time,USD/MWh", "when,EUR/MWh"),
    "temperature": sample("weather", "time,x,y", "{t},{v},{v}"),
    "irradiance": sample("weather", "time,temp_c,ghi 1,ghi 2", "{t},{v},0,0"),
    "load in doubt": load("time,load,demand", "{t},{v},{v}"),
    "appliances alone": load("time,fridge,oven", "{t},{v},{v}"),
    "one register and a stranger": load("time,Controlled load,Xyz,Export", "{t},{v},{v},0"),
    "exports alone": load("time,Kind,kWh", "{t},Export,{v}"),
    "meters and columns": load("time,Meter,a (kW),b (kW)", "{t},x,{v},{v}\n{t},y,{v},{v}"),
    "meters and runs": load("time,Meter,Run,kW", "{t},x,a,1\n{t},x,b,2\n{t},y,a,3\n{t},y,b,4"),
    "total with no unit": counter("time,a", 3),
    "no dates": load("Load (kW)", "{v}"),
}


def follow(attempt, find, given=()):
    """Try every suggestion in turn, and say whether some path of them ends in a reading."""
    message = attempt(given)
    if message is None:
        return True
    assert len(given) < 5, message
    ends = []
    for suggestion in find(message):
        if suggestion not in given and not any(key(suggestion) == key(one) for one in given):
            assert attempt((*given, suggestion)) != message
            ends.append(follow(attempt, find, (*given, suggestion)))
    assert ends or given, message
    return any(ends)


def key(suggestion):
    return re.match(r"(--set '?)?[^= ]+", suggestion)[0]


@pytest.mark.parametrize("name", REFUSED)
def test_advice_on_the_command_line(name, tmp_path, capsys):
    (file := tmp_path / "data").write_bytes(REFUSED[name].data)

    def attempt(options):
        words = ["inspect", str(file), "--kind", REFUSED[name].kind, "--timezone", ZONE]
        with pytest.raises(SystemExit) as stop:
            main(words + shlex.split(" ".join(options)))
        message = capsys.readouterr().err
        assert "options:" not in message
        assert "Usage" not in message
        return message if stop.value.code else None

    assert attempt(())
    assert follow(attempt, lambda message: OPTION.findall(message))


@pytest.mark.parametrize("name", REFUSED)
def test_advice_in_a_scenario_file(name, tmp_path):
    (tmp_path / "data").write_bytes(REFUSED[name].data)
    top = f'homes = [{{}}]\ndata.timezone = "{ZONE}"\n[data.{REFUSED[name].kind}]\nfile = "data"\n'

    def attempt(lines):
        (tmp_path / "s.toml").write_text(top + "\n".join(lines), "utf-8")
        try:
            load_scenario(tmp_path / "s.toml")
        except InputError as error:
            message = str(error)
            assert "(data): " in message
            return None if "no day is complete" in message else message

    assert follow(attempt, SUGGESTION.findall)


def test_with_no_zone_the_advice_is_the_option(tmp_path, capsys):
    (tmp_path / "p.csv").write_text(prices("time,USD/MWh", "{t},{v}").content)
    with pytest.raises(SystemExit):
        main(["inspect", str(tmp_path / "p.csv"), "--kind", "prices"])
    assert "--timezone Europe/Paris or --timezone UTC or" in capsys.readouterr().err

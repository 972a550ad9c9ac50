"""The public files behind the scenario `san-francisco-real`, and where they are kept."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError
from ..files import cache_dir

REAL_SCENARIO = "san-francisco-real"
REAL_SCENARIO_FILE = Path(__file__).with_name(f"{REAL_SCENARIO}.toml")


@dataclass(frozen=True)
class PinnedFile:
    """A file whose content is fixed."""

    kind: str
    name: str
    sha256: str
    urls: tuple[str, ...] = ()
    """Where it is published, in the order in which to try them."""
    subfolder: str = ""
    """Its place in a mirror that sorts the files into folders."""

    def is_in(self, folder: Path) -> bool:
        """Whether a folder has this file, whole and unchanged."""
        try:
            with (folder / self.name).open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest() == self.sha256
        except OSError:
            return False


_GITHUB = "https://raw.githubusercontent.com"


def _prices(year: int, sha256: str) -> PinnedFile:
    name = f"caiso_lmp_da_hr_zones_{year}"
    urls = (
        f"https://www.eia.gov/electricity/wholesalemarkets/csv/{name}.csv",
        f"{_GITHUB}/jargetz/lmp_analysis/f6eafef833d700bf0186f1a7dea2ca9260073fda/"
        f"attached_assets/{name}_1768182367068.csv",
    )
    return PinnedFile("prices", f"caiso_day_ahead_{year}.csv", sha256, urls, "prices")


def _dwelling(number: int, sha256: str) -> PinnedFile:
    name = f"resstock-amy2018-2021-release-1-{number}.csv"
    url = (
        f"{_GITHUB}/intelligent-environments-lab/CityLearn/cb22c99abb8f9b6d6016709634f5f8dad70a50de"
        f"/data/datasets/ca_alameda_county_neighborhood/{name}"
    )
    return PinnedFile("load", name, sha256, (url,), "load/citylearn")


PRICES_2020 = _prices(2020, "67f93d5489f9a4c7f74e4f951984927f27534d9e4fafdf53623a646397b4c325")
PRICES_2021 = _prices(2021, "23f279d8d22e24911535749e907aa8d1550115005c8d2a0ee8530272770e73aa")
WEATHER = PinnedFile(
    "weather",
    "san_francisco.epw",
    "779b2923544432010dfaf72bb9362becd0baf2f21dc94cec374faefafdc1dc4f",
    (
        f"{_GITHUB}/lbl-srg/modelica-buildings/c4117ccec1f288ee6bc7f0ee0cb40a45d6940b0c/"
        "Buildings/Resources/weatherdata/USA_CA_San.Francisco.Intl.AP.724940_TMY3.epw",
    ),
    "weather",
)
DWELLINGS = (
    _dwelling(102040, "30ecdb7c8ad8284a2f44bcee80457f7d6d42e0e57f30d94e2264efe54d192f46"),
    _dwelling(103125, "aec196891de32da1480b2180212f8b26b8521dcb8b8652e923d53484b7e1fa9f"),
    _dwelling(103603, "6196897e52d3fe8679f972512a97705103fc8bdc7f9ef79d99e7c6c7b7b6f12e"),
)
DOWNLOADS = (PRICES_2020, PRICES_2021, WEATHER, *DWELLINGS)
HOMES = PinnedFile(
    "load",
    "citylearn_homes.csv",
    "374a1a5aa11e04716bfb7626d978e112823100fad8ea16c5e1902b667103ae24",
)
"""The dwellings' lights and equipment as one plain file, which the download makes."""

CREDITS = {
    "prices": "CAISO's day-ahead prices for 2020 and 2021, collected and published by the U.S. "
    "Energy Information Administration (EIA). Credit both CAISO and the EIA.",
    "weather": "A typical year (TMY3) at San Francisco airport, station 724940, from the National "
    "Renewable Energy Laboratory (NREL). Credit NREL.",
    "load": "Three simulated Alameda County homes in 2018, from NREL's ResStock (CC BY 4.0) "
    "as run by CityLearn v2.4.2 (MIT licence). Credit both.",
}


def default_folder() -> Path:
    """Where the files are, unless `flexmarket download` is given another folder."""
    return cache_dir() / REAL_SCENARIO


def downloaded_folder() -> Path:
    """The default folder, once it holds the scenario's files. This never uses the network."""
    folder = default_folder()
    for file in (PRICES_2021, WEATHER, HOMES):
        if not file.is_in(folder):
            state = "has changed" if (folder / file.name).exists() else "is missing"
            raise InputError(
                f"scenario {REAL_SCENARIO!r} needs public data: run `flexmarket download` first "
                f"({folder / file.name} {state})"
            )
    return folder

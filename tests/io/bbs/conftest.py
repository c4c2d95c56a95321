"""A small simulated release, which can be written in each of the layouts that the USGS has used."""

import io
import tempfile
import zipfile
from dataclasses import dataclass, field
from pathlib import Path

import pytest

SPECIES = [
    (7550, "Wood Thrush", "Grive des bois", "Turdidae", "Hylocichla", "mustelina"),
    (4880, "American Crow", "Corneille d'Amérique", "Corvidae", "Corvus", "brachyrhynchos"),
    (70, "Common Loon", "Plongeon huard", "Gaviidae", "Gavia", "immer"),
    (1940, "Great Blue Heron", "Grand Héron", "Ardeidae", "Ardea", "herodias"),
    (1920, "(Great White Heron) Great Blue Heron", "Grand Héron (blanc)", "Ardeidae", "Ardea", "herodias occidentalis"),
    (5670, "(Slate-colored Junco) Dark-eyed Junco", "Junco ardoisé (h)", "Passerellidae", "Junco", "hyemalis hyemalis"),
    (5671, "(Oregon Junco) Dark-eyed Junco", "Junco ardoisé (o)", "Passerellidae", "Junco", "hyemalis oreganus"),
    (5677, "(unid. race) Dark-eyed Junco", "Junco ardoisé (?)", "Passerellidae", "Junco", "hyemalis"),
    (10, "Western Grebe", "Grèbe élégant", "Podicipedidae", "Aechmophorus", "occidentalis"),
    (11, "Clark's Grebe", "Grèbe à face blanche", "Podicipedidae", "Aechmophorus", "clarkii"),
    (12, "unid. Western Grebe / Clark's Grebe", "Grèbe sp.", "Podicipedidae", "Aechmophorus", "sp."),
]
ROUTE = ["CountryNum", "StateNum", "Route"]
WEATHER = {
    "Month": 6,
    "Day": 15,
    "ObsN": 1020005,
    "StartTemp": 50,
    "EndTemp": 68,
    "TempScale": "F",
    "StartWind": 1,
    "StartSky": 2,
    "StartTime": 445,
    "TotalSpp": None,
    "RunType": 1,
}
ZERO_PADDED = {"StateNum": 2, "Route": 3, "AOU": 5}


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


@dataclass
class Release:
    routes: dict = field(default_factory=dict)
    weather: list = field(default_factory=list)
    records: list = field(default_factory=list)
    padded: bool = False
    case: type = str
    missing: str = "NULL"

    def add(self, route, year, birds, *, rpid=101, route_type=(1, 1), in_weather=True, **weather):
        """A run of the route (country, state, number), with its birds by code."""
        self.routes.setdefault(route, route_type)
        run = {**dict(zip(ROUTE, route, strict=True)), "RPID": rpid, "Year": year}
        if in_weather:
            self.weather.append(run | WEATHER | weather)
        self.records += [(run | {"AOU": aou}, count) for aou, count in birds.items()]
        return self

    def table(self, rows, encoding="latin-1"):
        def cell(name, value):
            text = self.missing if value is None else str(value)
            if not self.padded or name in (*ROUTE[:1], "Year"):
                return text
            return text.zfill(ZERO_PADDED[name]) if name in ZERO_PADDED else text.ljust(4)

        lines = [map(self.case, rows[0]), *([cell(*pair) for pair in row.items()] for row in rows)]
        return "".join(",".join(line) + "\r\n" for line in lines).encode(encoding)

    def routes_file(self):
        place = {"RouteName": "RIVIÈRE", "Latitude": 44.5, "Longitude": -72.25, "Stratum": 28, "BCR": 14}
        return self.table(
            [
                {**dict(zip(ROUTE, route, strict=True)), **place, "RouteTypeID": kind, "RouteTypeDetailID": detail}
                for route, (kind, detail) in self.routes.items()
            ]
        )

    def count_files(self, stops=10):
        names = [f"Stop{n}" for n in range(1, 51)] if stops == 50 else [f"Count{n}" for n in range(10, 51, 10)]
        states = {}
        for record, count in self.records:
            spread = {name: (count + stop) // len(names) for stop, name in enumerate(names)}
            row = record | spread | ({} if stops == 50 else {"StopTotal": 1, "SpeciesTotal": count})
            states.setdefault(f"Part{record['CountryNum']}x{record['StateNum']}", []).append(row)
        return {name: self.table(rows) for name, rows in states.items()}

    def species_text(self):
        header = ["AOU", "English_Common_Name", "French_Common_Name", "Family", "Genus", "Species"]
        widths = [5, *[50] * 5]
        rows = [header, ["-" * width for width in widths], *([f"{aou:05}", *names] for aou, *names in SPECIES)]
        lines = [" ".join(map(str.ljust, row, widths)) for row in rows]
        return "\n".join(["Simulated species list", " ", *lines, "", "(11 rows affected)"]).encode("latin-1")

    def species_csv(self, encoding):
        header = ["AOU", "English_Common_Name", "French_Common_Name", "Family", "Genus", "Species"]
        return self.table([dict(zip(header, row, strict=True)) for row in SPECIES], encoding)

    def files(self, layout="unpacked", stops=10):
        routes, weather, counts = self.routes_file(), self.table(self.weather), self.count_files(stops)
        folder = "States" if stops == 10 else "50-StopData"
        flat = {f"{folder}/{name}.csv": data for name, data in counts.items()}
        nested = zipped({f"{folder}/{name}.zip": zipped({f"{name}.csv": data}) for name, data in counts.items()})
        tables = {"Routes.csv": routes, "Weather.csv": weather}
        return {
            "unpacked": {**tables, "SpeciesList.csv": self.species_csv("utf-8-sig"), **flat},
            "2025": {**tables, "SpeciesList.csv": self.species_csv("latin-1"), f"{folder}.zip": zipped(flat)},
            "2024": {**tables, "SpeciesList.csv": self.species_csv("utf-8"), f"{folder}.zip": zipped(flat)},
            "2023": {
                **{name.lower(): data for name, data in tables.items()},
                "SpeciesList.txt": self.species_text(),
                f"{folder}.zip": zipped(flat),
            },
            "2020": {
                "routes.zip": zipped({"routes.csv": routes}),
                "Weather.zip": zipped({"weather.csv": weather}),
                "SpeciesList.txt": self.species_text(),
                f"{folder}.zip": nested,
            },
        }[layout]


@pytest.fixture(scope="session")
def new_release():
    return Release


@pytest.fixture(scope="session")
def zip_of():
    return zipped


@pytest.fixture
def release():
    """Two runs in Vermont and one in Nova Scotia, of which the first alone had a Wood Thrush."""
    return (
        Release()
        .add((840, 87, 1), 2018, {7550: 12, 4880: 30})
        .add((840, 87, 1), 2019, {4880: 7})
        .add((124, 65, 14), 2019, {4880: 3, 70: 1})
    )


@pytest.fixture(scope="session")
def save(tmp_path_factory):
    """Writes files, given by name, into a new folder."""
    root = tmp_path_factory.mktemp("releases")

    def write(files):
        folder = Path(tempfile.mkdtemp(dir=root))
        for name, data in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(data)
        return folder

    return write

"""The survey's numbers for countries, states and provinces, and the names that users give them."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from birdpop_core.errors import InputError
from birdpop_core.io.bbs.names import name_key, suggestion

CANADA, MEXICO, UNITED_STATES = 124, 484, 840


class State(NamedTuple):
    """A state, province or territory. Its number is unique only together with its country's."""

    country: int
    number: int

    @property
    def prefix(self) -> str:
        """What precedes the route number in a site id.

        Canada and the United States share one series of numbers. Mexico repeats it.

        >>> State(840, 2).prefix, State(484, 2).prefix
        ('2', '484-2')
        """
        if self.country in (CANADA, UNITED_STATES):
            return str(self.number)
        return f"{self.country}-{self.number}"

    @property
    def name(self) -> str:
        """The English name, or the prefix of a state that is not listed here."""
        return _NAMES.get(self, [self.prefix])[0]


_LISTED = {
    CANADA: """4 Alberta/AB, 11 British Columbia/BC/Colombie-Britannique,
        43 Northwest Territories/NT/NWT/Territoires du Nord-Ouest, 45 Manitoba/MB,
        56 New Brunswick/NB/Nouveau-Brunswick,
        57 Newfoundland and Labrador/NL/NF/Newfoundland/Terre-Neuve-et-Labrador, 62 Nunavut/NU,
        65 Nova Scotia/NS/Nouvelle-Écosse, 68 Ontario/ON,
        75 Prince Edward Island/PE/PEI/Île-du-Prince-Édouard, 76 Quebec/QC/PQ, 79 Saskatchewan/SK,
        93 Yukon/YT/YK""",
    UNITED_STATES: """2 Alabama/AL, 3 Alaska/AK, 6 Arizona/AZ, 7 Arkansas/AR, 14 California/CA,
        17 Colorado/CO, 18 Connecticut/CT, 21 Delaware/DE, 22 District of Columbia/DC,
        25 Florida/FL, 27 Georgia/GA, 33 Idaho/ID, 34 Illinois/IL, 35 Indiana/IN, 36 Iowa/IA,
        38 Kansas/KS, 39 Kentucky/KY, 42 Louisiana/LA, 44 Maine/ME, 46 Maryland/MD,
        47 Massachusetts/MA, 49 Michigan/MI, 50 Minnesota/MN, 51 Mississippi/MS, 52 Missouri/MO,
        53 Montana/MT, 54 Nebraska/NE, 55 Nevada/NV, 58 New Hampshire/NH, 59 New Jersey/NJ,
        60 New Mexico/NM, 61 New York/NY, 63 North Carolina/NC, 64 North Dakota/ND, 66 Ohio/OH,
        67 Oklahoma/OK, 69 Oregon/OR, 72 Pennsylvania/PA, 74 Puerto Rico/PR, 77 Rhode Island/RI,
        80 South Carolina/SC, 81 South Dakota/SD, 82 Tennessee/TN, 83 Texas/TX, 85 Utah/UT,
        87 Vermont/VT, 88 Virginia/VA, 89 Washington/WA, 90 West Virginia/WV, 91 Wisconsin/WI,
        92 Wyoming/WY""",
    MEXICO: """1 Aguascalientes, 2 Baja California, 3 Baja California Sur, 4 Campeche, 5 Chiapas,
        6 Chihuahua, 7 Coahuila, 8 Colima, 9 Distrito Federal, 10 Durango, 11 Guanajuato,
        12 Guerrero, 13 Hidalgo, 14 Jalisco, 15 Estado de México, 16 Michoacán, 17 Morelos,
        18 Nayarit, 19 Nuevo León, 20 Oaxaca, 21 Puebla, 22 Querétaro, 23 Quintana Roo,
        24 San Luis Potosí, 25 Sinaloa, 26 Sonora, 27 Tabasco, 28 Tamaulipas, 29 Tlaxcala,
        30 Veracruz, 31 Yucatán, 32 Zacatecas""",
}
_NAMES = {
    State(country, int(number)): names.split("/")
    for country, entries in _LISTED.items()
    for number, names in re.findall(r"(\d+) ([^,]+)", entries)
}
_BY_NAME = {name_key(name): state for state, names in _NAMES.items() for name in names}
_COUNTRIES = {CANADA: ["Canada"], MEXICO: ["Mexico"], UNITED_STATES: ["United States", "US", "USA"]}


def country_name(country: int) -> str:
    """The English name of a country, or its number where it is not one of the survey's three."""
    return _COUNTRIES.get(country, [str(country)])[0]


def choose_states(wanted: Iterable[str | int], present: Iterable[State]) -> set[State]:
    """The states among `present` that `wanted` names. One that has no counts is refused.

    A state is given by name, postal abbreviation or number, and a whole country by name.
    A bare number means what it means in a site id, so it is never a Mexican state.

    >>> sorted(choose_states(["VT", 2], [State(840, 87), State(840, 2), State(484, 2)]))
    [State(country=840, number=2), State(country=840, number=87)]
    """
    present = set(present)
    chosen: set[State] = set()
    for word in wanted:
        found = _named(str(word).strip(), present) & present
        if not found:
            held = ", ".join(f"{state.name} ({state.prefix})" for state in sorted(present))
            raise InputError(
                f"The count files hold no records for the state '{word}'. Add its file, or choose among {held}."
            )
        chosen |= found
    return chosen


def _named(word: str, present: set[State]) -> set[State]:
    if numbers := re.fullmatch(r"(?:([0-9]{3})-)?([0-9]{1,3})", word):
        countries = [int(numbers[1])] if numbers[1] else [CANADA, UNITED_STATES]
        return {State(country, int(numbers[2])) for country in countries}
    key = name_key(word)
    if key in _BY_NAME:
        return {_BY_NAME[key]}
    for country, names in _COUNTRIES.items():
        if key in map(name_key, names):
            return {state for state in present if state.country == country}
    raise InputError(
        f"'{word}' is not a state or province of the survey."
        f"{suggestion(word, [state.name for state in _NAMES])} "
        "Give a name, a postal abbreviation such as VT, or a number such as 87."
    )

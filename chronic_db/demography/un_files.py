"""The UN's World Population Prospects in the user's cache: which files there are, and one country's rows of each.

The files are those of the 2024 revision (United Nations, Population Division; licensed CC BY 3.0 IGO).
"""

import os
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

import duckdb

from chronic_db.errors import InputError, listing, suggestion
from chronic_db.paths import cache_folder
from chronic_db.progress import progress
from chronic_db.sql_text import literal
from chronic_db.store.connection import Connection, new_connection
from chronic_db.store.publish import staged

LAST_ESTIMATE, LAST_PROJECTED = 2023, 2100
FIRST_YEAR = 1950
_ADDRESS = "https://population.un.org/wpp/assets/Excel%20Files/1_Indicator%20(Standard)/CSV_FILES/"
_NAMES = ("Location", "ISO3_code", "ISO2_code", "LocID")


@dataclass(frozen=True)
class UnFile:
    name: str
    kept: str  # the columns that a country's own copy has, as SQL

    @property
    def url(self) -> str:
        return os.environ.get("CHRONIC_DB_WPP_URL", _ADDRESS).rstrip("/") + "/" + self.name

    @property
    def path(self) -> Path:
        return cache_folder() / self.name


_OF_LIFE = "Time as year, Sex as sex, AgeGrp as age, qx, ex"
_OF_PEOPLE = (
    'Time as year, AgeGrp as age, PopMale as "Mid-year population in thousands, males",'
    ' PopFemale as "Mid-year population in thousands, females"'
)
LIFE, FUTURE_LIFE, PEOPLE, FUTURE_PEOPLE = (
    UnFile(f"WPP2024_{table}_Medium_{years}.csv.gz", kept)
    for table, kept in (("Life_Table_Abridged", _OF_LIFE), ("PopulationBySingleAgeSex", _OF_PEOPLE))
    for years in (f"{FIRST_YEAR}-{LAST_ESTIMATE}", f"{LAST_ESTIMATE + 1}-{LAST_PROJECTED}")
)


def extract_path(file: UnFile, country: str) -> Path:
    """Give where a country's rows of one of the UN's files are kept, as a plain CSV file in the cache."""
    # The name is escaped, dots too, so that it is one folder inside the cache. The file's name loses its ".gz".
    return (
        cache_folder() / "countries" / quote(country.strip().casefold(), safe=" ").replace(".", "%2E") / file.name[:-3]
    )


def is_at_hand(file: UnFile, country: str) -> bool:
    return extract_path(file, country).is_file() or file.path.is_file()


def extract(file: UnFile, country: str, place: str) -> Path:
    """Give the path of a small file of the country's rows, which is made once. DuckDB streams the large one."""
    target = extract_path(file, country)
    if target.is_file():
        return target
    if not file.path.is_file():
        raise InputError(f"{place}: the UN's {file.name} is not in {cache_folder()}. Run `chronic-db download` first.")
    rows = f"read_csv({literal(str(file.path))}, all_varchar = true, header = true, delim = ',', quote = '\"')"
    try:
        with closing(new_connection()) as connection, progress(f"Finding {country} in {file.name}", None):
            connection.execute(f"create table own as from {rows} where {_is_called(country)}")
            _require_one(connection, rows, country, place)
            target.parent.mkdir(parents=True, exist_ok=True)
            with staged(target) as draft:
                # A region may be listed twice under one name, so only the rows of its first code are kept.
                query = f"select {file.kept} from own where LocID = (select min(LocID) from own)"
                connection.execute(f"copy ({query}) to {literal(str(draft))} (format csv, header)")
    except duckdb.Error as error:
        raise InputError(
            f"{place}: {file.path} is not as the UN issues it: {str(error).splitlines()[0].rstrip('.')}. Remove it, and"
            " run `chronic-db download` again."
        ) from None
    return target


def _is_called(country: str) -> str:
    """Write the SQL test for a country's rows: by a code, or by its name, whatever its accents or part in brackets."""
    wanted = f"strip_accents(lower({literal(country.strip())}))"
    names = [*_NAMES, "split_part(Location, ' (', 1)"]
    return f"{wanted} in ({', '.join(f'strip_accents(lower({name}))' for name in names)})"


def _require_one(connection: Connection, rows: str, country: str, place: str) -> None:
    """Refuse a name that matches no country, or several. A region that is listed twice under one name counts once."""
    found = connection.execute("select distinct Location, ISO3_code from own order by all").fetchall()
    if len(found) > 1:
        choices = listing(f"{name} ({code})" for name, code in found)
        raise InputError(f'{place}: "{country}" may be {choices}. Give its whole name, or its code.')
    if not found:
        names = [
            name for (name,) in connection.execute(f"select distinct Location from {rows} order by all").fetchall()
        ]
        holding = [name for name in names if name and country.strip().casefold() in name.casefold()]
        hint = f" It has {listing(holding)}." if holding else suggestion(country, filter(None, names))
        raise InputError(
            f'{place}: the UN has no "{country}".{hint} Give its name there, or its ISO code, such as "CHL".'
        )

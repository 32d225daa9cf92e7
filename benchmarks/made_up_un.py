"""Files laid out as the UN's World Population Prospects are. All their figures are made up."""

import gzip
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

Place = tuple[int, str, str, str]  # its number, its two ISO codes, and its name

PLACES: list[Place] = [
    (900, "", "", "World"),
    (152, "CHL", "CL", "Chile"),
    (384, "CIV", "CI", "Côte d'Ivoire"),
    (68, "BOL", "BO", "Bolivia (Plurinational State of)"),
    (344, "HKG", "HK", "China, Hong Kong SAR"),
    (516, "NAM", "NA", "Namibia"),
]
_KEYS = (
    "SortOrder,LocID,Notes,ISO3_code,ISO2_code,SDMX_code,LocTypeID,LocTypeName,ParentID,Location,VarID,Variant,Time,"
    "MidPeriod"
)
_LIFE = "SexID,Sex,AgeGrp,AgeGrpStart,AgeGrpSpan,mx,qx,px,lx,dx,Lx,Sx,Tx,ex,ax"
_PEOPLE = "AgeGrp,AgeGrpStart,AgeGrpSpan,PopMale,PopFemale,PopTotal"
_STARTS = np.array([0, 1, *range(5, 101, 5)])
_PARTS = 20  # of a year
_SEXES = {"Male": 1.0, "Female": 0.65, "Total": 0.8}  # the factor on each one's deaths


def survivors(number: int, sex: str, year: int) -> np.ndarray:
    """At each twentieth of a year of age, to 130. Each place has deaths of its own, which fall by 1% a year."""
    ages = (np.arange(130 * _PARTS) + 0.5) / _PARTS
    rate = _SEXES[sex] * (1 + number % 7 / 10) * 0.99 ** (year - 2020) * (0.0005 + 0.0055 * np.exp(0.09 * (ages - 60)))
    return np.exp(-np.append(0, np.cumsum(rate)) / _PARTS)


def expectancy(number: int, sex: str, year: int, age: int) -> float:
    alive = survivors(number, sex, year)[age * _PARTS :]
    return float(np.trapezoid(alive) / _PARTS / alive[0])


def thousands(number: int, sex: str, year: int) -> np.ndarray:
    """At each age to 100, the last of which is open. Births grow by 0.2% a year."""
    lived = survivors(number, sex, year)[:-1].reshape(-1, _PARTS).mean(axis=1)
    people = number * lived * 1.002 ** (year - 2020 - np.arange(len(lived)))
    return np.append(people[:100], people[100:].sum())


def _life_rows(number: int, year: int) -> Iterator[str]:
    for code, sex in enumerate(_SEXES, 1):
        alive = 1e5 * survivors(number, sex, year)
        onward = np.append(np.cumsum(((alive[:-1] + alive[1:]) / 2)[::-1])[::-1], 0) / _PARTS
        edges = np.append(_STARTS, 130) * _PARTS
        for start, (first, end) in zip(_STARTS, pairwise(edges)):
            span = -1 if start == 100 else (end - first) // _PARTS
            label = "100+" if span < 0 else str(start) if span == 1 else f"{start}-{start + span - 1}"
            lx, dx, lived = alive[first], alive[first] - alive[end], onward[first] - onward[end]
            figures = (dx / lived, dx / lx, 1 - dx / lx, lx, dx, lived, 0.9, onward[first], onward[first] / lx, 2.5)
            yield f"{code},{sex},{label},{start},{span}," + ",".join(f"{figure:.8f}" for figure in figures)


def _people_rows(number: int, year: int) -> Iterator[str]:
    for age, (men, women) in enumerate(zip(*(thousands(number, sex, year) for sex in ("Male", "Female")))):
        label, span = ("100+", -1) if age == 100 else (age, 1)
        yield f"{label},{age},{span},{men:.3f},{women:.3f},{men + women:.3f}"


def write(folder: Path, years: range, places: Sequence[Place] = PLACES, copies: int = 0) -> None:
    """The four files that `country` reads. `copies` more places repeat the last one's figures, to make them large."""
    folder.mkdir(exist_ok=True)
    every = [*places, *((10_000 + copy, "", "", f"Region {copy}") for copy in range(copies))]
    for table, columns, rows in (
        ("Life_Table_Abridged", _LIFE, _life_rows),
        ("PopulationBySingleAgeSex", _PEOPLE, _people_rows),
    ):
        for first, last in ((1950, 2023), (2024, 2100)):
            own = [year for year in years if first <= year <= last]
            path = folder / f"WPP2024_{table}_Medium_{first}-{last}.csv.gz"
            with gzip.open(path, "wt", 1, "utf-8-sig") as file:
                file.write(f"{_KEYS},{columns}\n")
                for order, (number, iso3, iso2, name) in enumerate(every):
                    if order < len(places):
                        body = [f"{year},{year + 0.5},{row}\n" for year in own for row in rows(number, year)]
                    start = f'{order},{number},,{iso3},{iso2},{number},4,Country/Area,900,"{name}",2,Medium,'
                    file.write(start + start.join(body))

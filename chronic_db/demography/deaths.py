"""Deaths by cause, from counts or records, as yearly rates for each condition at each single year of age."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from chronic_db.constants import OLDEST, SEXES
from chronic_db.demography.actuarial import mean_of
from chronic_db.demography.age_groups import finest, parts_of, too_wide
from chronic_db.demography.causes import match_causes
from chronic_db.demography.death_counts import review_counts
from chronic_db.demography.labelled_rows import Labels, read_labels
from chronic_db.demography.life_table import LifeTables
from chronic_db.demography.long_form import long_form
from chronic_db.demography.periods import years_label
from chronic_db.demography.population import PopulationCounts, rebuild_old_ages
from chronic_db.demography.repeats import review_repeats
from chronic_db.errors import InputError, listing
from chronic_db.formats.files import Inputs
from chronic_db.formats.spelling import name_key
from chronic_db.records.labels import OPEN, Band, age_label
from chronic_db.records.section import Records, columns_used, read_section
from chronic_db.states import Floats
from chronic_db.store.workspace import Workspace
from chronic_db.study.schema import Study
from chronic_db.study.sources import DeathsSection

_HEADING = "[deaths]"
_FEW = 0.01  # of the deaths
_OTHER_TOTAL = 1.25  # times, either way, between two counts of the same deaths
_MOST_OTHERS = 60  # columns looked at, to tell why rows repeat


@dataclass
class CauseDeaths:
    """By sex and year (None if pooled), then by band: deaths of each condition and, last, of all causes."""

    workspace: Workspace
    section: DeathsSection
    place: str
    counts: dict[tuple[str, int | None], dict[Band, Floats]]
    exposed: dict[tuple[str, int | None, Band], float]
    first_age: int
    whole: bool | None  # whether the counts' last place is all deaths; False if some of them, None if causes may nest
    _warned: set[str] = field(default_factory=set)
    _lacking: dict[str, set[int]] = field(default_factory=dict)  # years, by sex

    def rates(self, sex: str, year: int | None, life: LifeTables, population: PopulationCounts | None) -> Floats:
        """Shape (ages 0 to 110, conditions). Within a band, a cause keeps its share of all deaths."""
        years = sorted(of_year or 0 for of, of_year in self.counts if of == sex)
        if not years:
            raise InputError(f"{self.place}: there are no deaths of {sex}s. Check `sex`, `sexes` and `where`.")
        if self.section.years:
            used, span = None, list(range(self.section.years[0], self.section.years[1] + 1))
        elif year is None:
            return np.mean([self.rates(sex, one, life, population) for one in years], axis=0)
        else:
            used = min(years, key=lambda one: abs(one - year))
            span = [used]
            if used != year:
                self._lacking.setdefault(sex, set()).add(year)
                message = (
                    f"There are no deaths for {years_label(self._lacking[sex])}. The file has {years_label(years)}, and"
                    " the nearest year stands in."
                )
                self.workspace.warn_anew("death_years", f"{sex}s", message)
        table = mean_of([life.of_year(sex, one, quiet=True) for one in span])
        bands = self.counts[sex, used]
        shares = np.full((OLDEST + 1, len(next(iter(bands.values()))) - 1), np.nan)
        recorded, expected = np.zeros(shares.shape[1] + 1), 0.0
        rates, lived = table.rate, table.person_years
        for (first, last), exposure in self._exposures(sex, used, span, population).items():
            ages, deaths = slice(first, last + 1), bands[first, last]
            if last >= self.first_age and exposure > 0:
                in_life_table = exposure * np.average(rates[ages], weights=lived[ages]).clip(1e-12)
                shares[ages] = deaths[:-1] / in_life_table
                recorded, expected = recorded + deaths, expected + in_life_table
        filled = self._fill(shares, sex)
        self._compare(sex, recorded[:-1].sum() / expected, recorded[-1] / expected)
        return filled * rates[:, None]

    def _exposures(
        self, sex: str, year: int | None, span: list[int], population: PopulationCounts | None
    ) -> dict[Band, float]:
        """The person-years behind each band's deaths: the file's own, or else the population's over `span`."""
        exposures = {band: self.exposed.get((sex, year, band), np.nan) for band in sorted(self.counts[sex, year])}
        lacking = [band for band, exposure in exposures.items() if np.isnan(exposure)]
        if lacking and population:
            population.require(sex, span, "death rates")
            by_age = np.sum([population.exposure(sex, one) for one in span], axis=0)
            for first, last in lacking:
                exposures[first, last] = by_age[first : last + 1].sum()
        return exposures

    def _compare(self, sex: str, of_conditions: float, of_all: float) -> None:
        """Each is a share of the deaths that the life table gives for the same people. One warning for a sex will
        do."""
        too_many = of_conditions > 1 or (self.whole is not None and of_all > _OTHER_TOTAL)
        if (too_many or (self.whole and of_all < 1 / _OTHER_TOTAL)) and sex not in self._warned:
            self._warned.add(sex)
            whose, share = (
                ("The conditions' causes", of_conditions) if of_conditions > 1 else ("All its causes", of_all)
            )
            message = (
                f"{whose} come to {share:.0%} of the deaths in the life table. Are the deaths counts, each row once,"
                " and for the same years and people as the population?"
            )
            self.workspace.warn("deaths_total", f"{sex}s", message)

    def _fill(self, shares: Floats, sex: str) -> Floats:
        """Ages between others with deaths had none. Ages past the last with a population keep its shares."""
        known = np.flatnonzero(~np.isnan(shares[:, 0]))
        if not len(known):
            raise InputError(
                f"{self.place}: no age from {self.first_age} has both deaths and a population for {sex}s. Check `age`"
                " and `population`."
            )
        if known[-1] < 99:
            message = (
                f"From age {known[-1] + 1} there are no deaths with a population, so causes keep their last shares of"
                " all deaths."
            )
            self.workspace.note("deaths_extended", _HEADING, message)
        if known[0] > self.first_age or len(known) < min(known[-1], 99) - known[0]:
            lacking = listing(age for age in range(self.first_age, min(known[-1], 99)) if age not in known)
            self.workspace.warn(
                "deaths_lacking", f"{sex}s", f"No rows for ages {lacking}: taken as no deaths from any listed cause."
            )
        shares[known[-1] :] = shares[known[-1]]
        return np.nan_to_num(shares)

    def rebuild(self, population: PopulationCounts, from_age: int) -> None:
        for sex in {sex for sex, _ in self.counts}:
            years = sorted(year or 0 for of, year in self.counts if of == sex)
            bands = {band for year in years for band in self.counts[sex, year] if band[1] >= from_age - 5}
            if (
                years != list(range(years[0], years[-1] + 1))
                or len(years) < 4
                or any(a != b and a < 100 for a, b in bands)
            ):
                raise InputError(
                    f"{self.place}: `rebuild_from` needs four or more years in a row, by single year of age from"
                    f" {from_age - 5} to 99. Give such deaths, or remove it from [population]."
                )
            deaths = np.zeros((len(years), OLDEST + 1))
            for row, year in enumerate(years):
                for (first, _), counts in self.counts[sex, year].items():
                    deaths[row, first] += counts[-1]
            for year, alive in enumerate(rebuild_old_ages(deaths, from_age), years[0]):
                population.rebuilt[sex, year] = alive
            counted = np.nansum(population.as_given(sex, years[-1])[from_age:])
            self.workspace.note(
                "population_rebuilt",
                f"{sex}s",
                f"From age {from_age} the population was rebuilt from deaths:"
                f" {np.nansum(population.rebuilt[sex, years[-1]]):,.0f}"
                f" in {years[-1]}, where the file has {counted:,.0f}.",
            )


def read_deaths(workspace: Workspace, inputs: Inputs, study: Study, section: DeathsSection) -> CauseDeaths:
    place = inputs.place(_HEADING)
    others = _load(workspace, inputs, section)
    review_counts(workspace, section, place, others)
    review_repeats(workspace, section, place, others)
    whole = match_causes(workspace, inputs, study, section)
    counts: dict[tuple[str, int | None], dict[Band, Floats]] = defaultdict(dict)
    exposed = {}
    rows, unknown = workspace.rows("death_count"), 0.0
    labels = read_labels(workspace, ((row["sex"], row["age"]) for row in rows), section, _HEADING)
    for row in rows:
        if row["fewest"] is not None and row["fewest"] < 0:
            raise InputError(f"{place}: a negative number of deaths for {row['sex']}, age {row['age']}. Correct it.")
        unknown += row["unknown"]
        if not (placed := labels.place(row["sex"], row["age"], row["deaths"])):
            continue
        (sex, age), year = placed, row["year"]
        if sex not in SEXES:
            labels.totals += row["deaths"]
        elif section.year and year is None:
            labels.lost["no year"] += row["deaths"]
        else:
            band = (min(age[0], OLDEST), min(age[1], OLDEST))
            deaths = counts[sex, year].setdefault(band, np.zeros(len(study.bit_order) + 1))
            deaths[-1] += row["deaths"] * row["in_total"]
            if row["bit"] is not None:
                deaths[row["bit"]] += row["deaths"]
            if row["population"]:
                exposed[sex, year, band] = row["population"]
    if labels.losses and not counts:
        advice = labels.advice or "Check `sex`, `age` and `year`."
        raise InputError(f"{place}: its deaths have no usable sex, age or year: {labels.losses}. {advice}")
    for key, bands in counts.items():
        counts[key] = _without_subtotals(bands, labels, place)
    for band in {band for bands in counts.values() for band in bands}:
        if too_wide(band, study.age_span):
            workspace.warn(
                "wide_age_group",
                _HEADING,
                f"Its group {age_label(band[0], OPEN if band[1] == OLDEST else band[1])} is too wide for the modelled"
                " ages: each cause is taken to have the same share of deaths all through it. Use finer groups, or"
                " narrow `ages`.",
            )
    if labels.totals:
        workspace.note(
            "deaths_left_out",
            _HEADING,
            f"{labels.totals:,.0f} deaths are in totals of other rows, and were not counted again.",
        )
    if labels.losses:
        used = sum(deaths[-1] for bands in counts.values() for deaths in bands.values())
        strange = sum(size for label, size in labels.lost.items() if not re.search(r'""|first year|no year', label))
        (workspace.warn if strange > _FEW * used or sum(labels.lost.values()) > used * len(SEXES) else workspace.note)(
            "deaths_left_out",
            _HEADING,
            f"{sum(labels.lost.values()):,.0f} deaths have no usable sex, age or year, and were left out:"
            f" {labels.losses}.",
        )
    if unknown:
        workspace.note(
            "deaths_left_out", _HEADING, f"{unknown:,.0f} rows have a missing or suppressed count, taken as 0."
        )
    return CauseDeaths(workspace, section, place, dict(counts), exposed, study.age_span[0], whole)


def _without_subtotals(bands: dict[Band, Floats], labels: Labels, place: str) -> dict[Band, Floats]:
    chosen = finest(bands)
    for band in bands.keys() - set(chosen):
        inside = [one for one in chosen if band[0] <= one[0] and one[1] <= band[1]]
        total = sum(bands[one][-1] for one in inside)
        if not inside or (parts_of(band, chosen) and abs(total - bands[band][-1]) > _FEW * total + len(inside)):
            raise InputError(f"{place}: ages {age_label(*band)} overlap another group. Leave one out with `where`.")
        labels.totals += bands[band][-1]
    return {band: bands[band] for band in chosen}


def _load(workspace: Workspace, inputs: Inputs, section: DeathsSection) -> list[str]:
    """Returns the names of the columns in `others`."""
    workspace.create_empty("death_record")
    texts = {key: getattr(section, key) for key in ("sex", "age", "cause", "year", "deaths", "population")}
    others: list[str] = []

    def insert(records: Records) -> int:
        records.require({f"{records.place} {key}": text for key, text in texts.items()})
        selected = ", ".join(
            records.expression(text, "text" if key in ("sex", "age", "cause") else "number", f"{records.place} {key}")
            for key, text in texts.items()
        )
        included = records.expression(section.where or "true", "flag", f"{records.place} where")
        blank, written, labels = records.blank, "null", []
        if columns_used([section.deaths]):  # otherwise each row is one death
            written = records.codes(
                filter(None, (section.sex, section.age, section.cause, section.year)), records.place
            )
            used = columns_used([*texts.values(), *section.derive.values()])
            others.extend(
                [name for name in records.columns if name and name_key(name) not in used and name not in others][
                    :_MOST_OTHERS
                ]
            )
            labels = [records.column(name, "text") if name in records.columns else "null" for name in others]
        selected += f", {written}, [{', '.join(labels)}]::varchar[]"
        source = f"{records.source()} where {included} and not ({blank})"
        return int(
            workspace.connection.execute(f"insert into death_record select {selected} from {source}").fetchall()[0][0]
        )

    read_section(
        workspace,
        inputs,
        section,
        _HEADING,
        "deaths",
        texts.values(),
        insert,
        partial(long_form, workspace, inputs, section),
    )
    return others

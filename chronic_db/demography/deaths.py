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
from chronic_db.demography.extinct_cohorts import rebuild_old_ages
from chronic_db.demography.labelled_rows import Labels, read_labels
from chronic_db.demography.life_table import LifeTables
from chronic_db.demography.long_form import long_form
from chronic_db.demography.periods import years_label
from chronic_db.demography.population import PopulationCounts
from chronic_db.demography.repeats import review_repeats
from chronic_db.errors import InputError, listing
from chronic_db.formats.files import Inputs
from chronic_db.formats.spelling import name_key
from chronic_db.records.labels import OPEN, Band, age_label
from chronic_db.records.rows import Records
from chronic_db.records.section import columns_used, read_section
from chronic_db.states import Floats
from chronic_db.store.connection import Row
from chronic_db.store.workspace import Workspace
from chronic_db.study.schema import Study
from chronic_db.study.sources import DeathsSection

_HEADING = "[deaths]"
_FEW = 0.01  # of the deaths
_OTHER_TOTAL = 1.25  # times, either way, between two counts of the same deaths
_MOST_OTHERS = 60  # columns looked at, to tell why rows repeat

Counts = dict[tuple[str, int | None], dict[Band, Floats]]  # by sex and year, then by band of ages
Exposed = dict[tuple[str, int | None, Band], float]  # the person-years that the file itself gives


@dataclass
class CauseDeaths:
    """The recorded deaths, by sex and year (None if the years are pooled), and then by band of ages.

    Each band has an array of the deaths from each condition's causes and, in its last place, from all causes.
    """

    workspace: Workspace
    section: DeathsSection
    place: str
    counts: Counts
    exposed: Exposed
    first_age: int  # the youngest that the study models
    whole: bool | None  # whether the counts' last place is all deaths; False if some of them, None if causes may nest
    _warned: set[str] = field(default_factory=set)
    _lacking: dict[str, set[int]] = field(default_factory=dict)  # years, by sex

    def rates(self, sex: str, year: int | None, life: LifeTables, population: PopulationCounts | None) -> Floats:
        """Give the death rate from each condition's causes at each age. Shape (ages 0 to 110, conditions).

            share = a band's deaths from the causes / (its person-years * the life table's mean rate over it)
            rate at an age = its band's share * the life table's rate at that age

        Deaths that are pooled over the section's `years` serve for any `year`. Otherwise the file's nearest year
        serves; or, with no `year`, the mean of the rates of all its years.
        """
        years = self._years(sex)
        if not years:
            raise InputError(f"{self.place}: there are no deaths of {sex}s. Check `sex`, `sexes` and `where`.")
        if self.section.years:
            used = None
            span = list(range(self.section.years[0], self.section.years[1] + 1))
        elif year is None:
            return np.mean([self.rates(sex, each, life, population) for each in years], axis=0)
        else:
            used = self._nearest_year(sex, year)
            span = [used]
        table = mean_of([life.of_year(sex, each, quiet=True) for each in span])
        all_cause_rates = table.rate
        lived = table.person_years
        bands = self.counts[sex, used]
        conditions = len(next(iter(bands.values()))) - 1
        shares = np.full((OLDEST + 1, conditions), np.nan)
        recorded = np.zeros(conditions + 1)
        expected = 0.0
        for (first, last), exposure in self._exposures(sex, used, span, population).items():
            if last >= self.first_age and exposure > 0:
                ages = slice(first, last + 1)
                deaths = bands[first, last]
                mean_rate = np.average(all_cause_rates[ages], weights=lived[ages]).clip(1e-12)
                in_life_table = exposure * mean_rate
                shares[ages] = deaths[:-1] / in_life_table
                recorded += deaths
                expected += in_life_table
        filled = self._fill(shares, sex)
        self._compare(sex, of_conditions=recorded[:-1].sum() / expected, of_all=recorded[-1] / expected)
        return filled * all_cause_rates[:, None]

    def _years(self, sex: str) -> list[int]:
        """List the years that have deaths of a sex, in order. Pooled years stand as 0."""
        return sorted(year or 0 for its_sex, year in self.counts if its_sex == sex)

    def _nearest_year(self, sex: str, year: int) -> int:
        """Give the file's nearest year, with a warning if it is not `year` itself."""
        years = self._years(sex)
        nearest = min(years, key=lambda given: abs(given - year))
        if nearest != year:
            self._lacking.setdefault(sex, set()).add(year)
            message = (
                f"There are no deaths for {years_label(self._lacking[sex])}. The file has {years_label(years)}, and"
                " the nearest year stands in."
            )
            self.workspace.warn_anew("death_years", f"{sex}s", message)
        return nearest

    def _exposures(
        self, sex: str, year: int | None, span: list[int], population: PopulationCounts | None
    ) -> dict[Band, float]:
        """Give the person-years behind each band's deaths: the file's own, or else the population's over `span`."""
        exposures = {band: self.exposed.get((sex, year, band), np.nan) for band in sorted(self.counts[sex, year])}
        lacking = [band for band, exposure in exposures.items() if np.isnan(exposure)]
        if lacking and population:
            population.require(sex, span, "death rates")
            by_age = np.sum([population.exposure(sex, one) for one in span], axis=0)
            for first, last in lacking:
                exposures[first, last] = by_age[first : last + 1].sum()
        return exposures

    def _compare(self, sex: str, of_conditions: float, of_all: float) -> None:
        """Warn, once for each sex, if the recorded deaths are far from those that the life table gives.

        `of_conditions` is the deaths from the conditions' causes, and `of_all` those from all the file's causes, each
        as a share of the life table's deaths among the same people.
        """
        too_many = self.whole is not None and of_all > _OTHER_TOTAL
        too_few = self.whole and of_all < 1 / _OTHER_TOTAL
        if of_conditions > 1:
            whose, share = "The conditions' causes", of_conditions
        elif too_many or too_few:
            whose, share = "All its causes", of_all
        else:
            return
        if sex not in self._warned:
            self._warned.add(sex)
            message = (
                f"{whose} come to {share:.0%} of the deaths in the life table. Are the deaths counts, each row once,"
                " and for the same years and people as the population?"
            )
            self.workspace.warn("deaths_total", f"{sex}s", message)

    def _fill(self, shares: Floats, sex: str) -> Floats:
        """Fill in the causes' shares of all deaths at the ages where they are NaN, and report it.

        Ages past the last known one keep its shares. Any younger age is taken to have no deaths from these causes.
        """
        known = np.flatnonzero(~np.isnan(shares[:, 0]))
        if not len(known):
            raise InputError(
                f"{self.place}: no age from {self.first_age} has both deaths and a population for {sex}s. Check `age`"
                " and `population`."
            )
        # Few people live past 99, so a table that reaches that age needs no note.
        if known[-1] < 99:
            message = (
                f"From age {known[-1] + 1} there are no deaths with a population, so causes keep their last shares of"
                " all deaths."
            )
            self.workspace.note("deaths_extended", _HEADING, message)
        if gaps := [age for age in range(self.first_age, min(known[-1], 99)) if age not in known]:
            lacking = listing(gaps)
            self.workspace.warn(
                "deaths_lacking", f"{sex}s", f"No rows for ages {lacking}: taken as no deaths from any listed cause."
            )
        shares[known[-1] :] = shares[known[-1]]
        return np.nan_to_num(shares)

    def rebuild(self, population: PopulationCounts, from_age: int) -> None:
        """Replace the population's counts from `from_age` up with numbers that are rebuilt from these deaths."""
        for sex in {sex for sex, _ in self.counts}:
            years = self._years(sex)
            # A cohort's survivors are estimated from its deaths in up to five earlier years, at ages below `from_age`.
            bands = {band for year in years for band in self.counts[sex, year] if band[1] >= from_age - 5}
            has_gaps = years != list(range(years[0], years[-1] + 1))
            has_groups = any(first != last and first < 100 for first, last in bands)
            if has_gaps or len(years) < 4 or has_groups:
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
    """Read and check [deaths], and add up its rows by sex, year, band of ages and condition."""
    place = inputs.place(_HEADING)
    others = _load(workspace, inputs, section)
    review_counts(workspace, section, place, others)
    review_repeats(workspace, section, place, others)
    whole = match_causes(workspace, inputs, study, section)
    rows = workspace.rows("death_count")
    labels = read_labels(workspace, ((row["sex"], row["age"]) for row in rows), section, _HEADING)
    counts, exposed = _added_up(rows, labels, section, len(study.bit_order), place)
    if labels.losses and not counts:
        advice = labels.advice or "Check `sex`, `age` and `year`."
        raise InputError(f"{place}: its deaths have no usable sex, age or year: {labels.losses}. {advice}")
    counts = {key: _without_subtotals(bands, labels, place) for key, bands in counts.items()}
    _warn_of_wide_groups(workspace, counts, study.age_span)
    _report_left_out(workspace, counts, labels, unknown=sum(row["unknown"] for row in rows))
    return CauseDeaths(workspace, section, place, counts, exposed, study.age_span[0], whole)


def _added_up(
    rows: list[Row], labels: Labels, section: DeathsSection, conditions: int, place: str
) -> tuple[Counts, Exposed]:
    """Add up the rows of `death_count`, and give the deaths and the people whom they are among.

    The first result has, by sex and year and then by band of ages, an array of each condition's deaths with the total
    in its last place. The second has the population that the file gives for each band. A row's `bit` is the number of
    its condition, and `fewest` is the smallest count among the records behind it.

    Deaths that cannot be placed, or that are totals, are tallied in `labels`.
    """
    counts: Counts = defaultdict(dict)
    exposed: Exposed = {}
    for row in rows:
        if row["fewest"] is not None and row["fewest"] < 0:
            raise InputError(f"{place}: a negative number of deaths for {row['sex']}, age {row['age']}. Correct it.")
        placed = labels.place(row["sex"], row["age"], row["deaths"])
        if not placed:
            continue
        sex, (first, last) = placed
        year = row["year"]
        if sex not in SEXES:
            labels.totals += row["deaths"]
        elif section.year and year is None:
            labels.lost["no year"] += row["deaths"]
        else:
            band = (min(first, OLDEST), min(last, OLDEST))
            deaths = counts[sex, year].setdefault(band, np.zeros(conditions + 1))
            if row["in_total"]:
                deaths[-1] += row["deaths"]
            if row["bit"] is not None:
                deaths[row["bit"]] += row["deaths"]
            if row["population"]:
                exposed[sex, year, band] = row["population"]
    return counts, exposed


def _warn_of_wide_groups(workspace: Workspace, counts: Counts, modelled: tuple[int, int]) -> None:
    for band in {band for bands in counts.values() for band in bands}:
        if too_wide(band, modelled):
            workspace.warn(
                "wide_age_group",
                _HEADING,
                f"Its group {age_label(band[0], OPEN if band[1] == OLDEST else band[1])} is too wide for the modelled"
                " ages: each cause is taken to have the same share of deaths all through it. Use finer groups, or"
                " narrow `ages`.",
            )


def _report_left_out(workspace: Workspace, counts: Counts, labels: Labels, unknown: float) -> None:
    """Report the deaths that are in totals or could not be placed, and the `unknown` rows that have no count."""
    if labels.totals:
        message = f"{labels.totals:,.0f} deaths are in totals of other rows, and were not counted again."
        workspace.note("deaths_left_out", _HEADING, message)
    if labels.losses:
        used = sum(deaths[-1] for bands in counts.values() for deaths in bands.values())
        lost = sum(labels.lost.values())
        # Blank labels, parts of the first year and rows with no year are usual. Other losses may be a misreading.
        strange = sum(size for label, size in labels.lost.items() if not re.search(r'""|first year|no year', label))
        is_serious = strange > _FEW * used or lost > used * len(SEXES)
        report = workspace.warn if is_serious else workspace.note
        message = f"{lost:,.0f} deaths have no usable sex, age or year, and were left out: {labels.losses}."
        report("deaths_left_out", _HEADING, message)
    if unknown:
        message = f"{unknown:,.0f} rows have a missing or suppressed count, taken as 0."
        workspace.note("deaths_left_out", _HEADING, message)


def _without_subtotals(bands: dict[Band, Floats], labels: Labels, place: str) -> dict[Band, Floats]:
    """Drop the bands of ages that are subtotals of finer ones, and refuse any other overlap.

    The last place in each band's array is its deaths from all causes. Those of a dropped band go to `labels.totals`.
    """
    chosen = finest(bands)
    for band in bands.keys() - set(chosen):
        inside = [one for one in chosen if band[0] <= one[0] and one[1] <= band[1]]
        total = sum(bands[one][-1] for one in inside)
        slack = _FEW * total + len(inside)  # each part may be rounded
        differs_from_parts = parts_of(band, chosen) and abs(total - bands[band][-1]) > slack
        if not inside or differs_from_parts:
            raise InputError(f"{place}: ages {age_label(*band)} overlap another group. Leave one out with `where`.")
        labels.totals += bands[band][-1]
    return {band: bands[band] for band in chosen}


def _load(workspace: Workspace, inputs: Inputs, section: DeathsSection) -> list[str]:
    """Fill `death_record` from the section's files, and give the names of the unused columns that it keeps.

    Their values are in its list `others`, from which later checks tell why rows repeat and what the figures are.
    """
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
        blank = records.blank
        # `written` spells out a row's sex, age, cause and year as the file has them, so that repeats can be found.
        written = "null"
        labels = []
        if columns_used([section.deaths]):  # otherwise each row is one death
            written = records.codes(
                filter(None, (section.sex, section.age, section.cause, section.year)), records.place
            )
            used = columns_used([*texts.values(), *section.derive.values()])
            unused = [name for name in records.columns if name and name_key(name) not in used and name not in others]
            others.extend(unused[:_MOST_OTHERS])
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

"""The population by year, sex and single year of age: as counted, as projected, and as rebuilt from deaths."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from chronic_db.constants import OLDEST, SEXES
from chronic_db.demography.age_groups import STRANGE, UNKNOWN, too_wide, whole_years
from chronic_db.demography.age_tables import read_series
from chronic_db.demography.life_table import LifeTables
from chronic_db.demography.periods import MID_YEAR, YEAR_END, period_label, years_label
from chronic_db.demography.population_parts import ByYear, label_of_everybody
from chronic_db.demography.series import Series, SeriesByKey
from chronic_db.errors import InputError, listing
from chronic_db.formats.files import Inputs
from chronic_db.records.labels import OPEN, Band, age_label
from chronic_db.states import Floats, Ints
from chronic_db.store.workspace import Workspace
from chronic_db.study.sources import CountedPeople, Population, PopulationProjection

_OLD = 80  # from this age, no year holds...
_MORE_THAN_A_YEAR = 1.2  # ...this many times the people of the year before it
_TOTALS_AGREE = 0.005  # relative
_SHARES_ADD_UP = 0.01  # relative: each share is rounded
_SPARSE_FROM = 90  # from this age, a small subgroup may have no rows
_MORE_THAN_EVERYBODY = 1.1  # times: two estimates of the same people differ by less


@dataclass
class PopulationCounts:
    """A population's counts by sex and year, split into single years of age when they are asked for.

    Arrays run over ages 0 to 110, with NaN where the file has nobody.
    """

    workspace: Workspace
    series: ByYear
    life: LifeTables
    mid_year: bool
    place: str
    heading: str
    subgroups: dict[str, "PopulationCounts"] = field(default_factory=dict)
    is_sum: bool = False  # of its subgroups. `series` is then the first of theirs, and shows only the layout.

    def __post_init__(self) -> None:
        self._read: dict[tuple[str, int], Floats] = {}
        self._years = {sex: sorted(year for of, year in self.series if of == sex) for sex in SEXES}
        self._reviewed: set[str] = set()
        self.rebuilt: dict[tuple[str, int], Floats] = {}

    def years(self, sex: str) -> list[int]:
        """List the years that the file has for a sex, in order."""
        return self._years.get(sex, [])

    def as_given(self, sex: str, year: int) -> Floats:
        """Give the people of each age in a year, on whichever day of the year the file counts them."""
        years = self.years(sex)
        if not years:
            raise InputError(f"{self.place}: there is no population for {sex}s. Add theirs.")
        if year not in years:
            return self._interpolated(sex, year)
        if self.is_sum:
            parts = np.array(
                [subgroup.as_given(sex, year) for subgroup in self.subgroups.values() if subgroup.years(sex)]
            )
            nobody = np.isnan(parts).all(axis=0)
            return np.where(nobody, np.nan, np.nansum(parts, axis=0))
        if (sex, year) not in self._read:
            self._read[sex, year] = self._single_years(self.series[sex, year], year)
        return self._read[sex, year]

    def _interpolated(self, sex: str, year: int) -> Floats:
        """Fill in a year that the file lacks: on a straight line between two of its years, or else with the nearest."""
        years = self.years(sex)
        if not years[0] < year < years[-1]:
            return self.nearest(sex, year)
        before = max(given for given in years if given < year)
        after = min(given for given in years if given > year)
        message = "Years that it lacks were put on a straight line between those on either side."
        self.workspace.note("population_interpolated", self.heading, message)
        share = (year - before) / (after - before)
        return (1 - share) * self.as_given(sex, before) + share * self.as_given(sex, after)

    def _nearest_year(self, sex: str, year: int) -> int:
        return min(self.years(sex), key=lambda given: abs(given - year))

    def nearest(self, sex: str, year: int) -> Floats:
        """Give the people of each age in the nearest year that the file has."""
        return self.as_given(sex, self._nearest_year(sex, year))

    def _bands(self, series: Series) -> Iterator[tuple[slice, float]]:
        """Yield the ages of each of a series' groups, as a slice, with its count. Ages past 110 are put at 110."""
        values = series.values("population")
        # This maps each group as written to its first and last whole years of age.
        years = whole_years(values)
        counts = list(values.values())
        oldest = max(values, default=None)
        for written, count in values.items():
            first, last = years[written]
            is_last_old_age = written == oldest and first == last and first >= _OLD
            # Numbers fall with age among the old, so a last age with far more people must hold all who are older.
            if is_last_old_age and len(counts) > 1 and count > _MORE_THAN_A_YEAR * counts[-2]:
                message = f"The last age, {first}, holds more people than the one before, so it was read as {first}+."
                self.workspace.note("population_open_age", self.heading, message)
                last = OPEN
            yield slice(min(first, OLDEST), min(last, OLDEST) + 1), count

    def _single_years(self, series: Series, year: int) -> Floats:
        """Split a series' counts into single years of age, in proportion to the life table's person-years."""
        counts = np.full(OLDEST + 1, np.nan)
        for ages, count in self._bands(series):
            if ages.stop - ages.start == 1:
                so_far = counts[ages.start]  # Only age 110 can have more than one count.
                counts[ages.start] = count if np.isnan(so_far) else so_far + count
                continue
            shape = self.life.of_year(series.sex, year, quiet=True).person_years[ages]
            counts[ages] = count * shape / shape.sum()
            message = "Age groups were split into single years, in the life table's proportions."
            self.workspace.note("population_split", self.heading, message)
        self._review(series, float(np.nansum(counts)))
        return counts

    def _review(self, series: Series, used: float) -> None:
        """Report, once for each sex, any people who were left out, and any gap from the publisher's total.

        `used` is the number of people who were read.
        """
        if series.sex in self._reviewed:
            return
        lost = {
            entry.age_label: count
            for entry, count in series.without_age("population")
            if entry.age in (STRANGE, UNKNOWN) and abs(count - used) > _TOTALS_AGREE * used  # or else it is their total
        }
        in_all_rows = used + sum(lost.values())
        total = series.total("population")
        blank = [age_label(*age) for age, count in series.values("population").items() if np.isnan(count)]
        sentences = []
        if lost:
            rows = listing(f'"{label}" ({count:,.0f})' for label, count in lost.items())
            sentences.append(f"These people have no age, and are left out: {rows}.")
        if total and abs(in_all_rows - total) > _TOTALS_AGREE * total:
            sentences.append(f"Its ages add up to {used:,.0f}, and its own total is {total:,.0f}.")
        if blank:
            sentences.append(f"It has no figure for ages {listing(blank)}, so nobody is counted there.")
        if sentences:
            self._reviewed.add(series.sex)
            gap = abs((total or in_all_rows) - used)
            is_small = not blank and gap < _TOTALS_AGREE * used
            report = self.workspace.note if is_small else self.workspace.warn
            report("population_left_out", series.place, " ".join(sentences))

    def written_groups(self, sex: str, year: int) -> list[Band]:
        """List the age groups that the file itself uses in one of its years."""
        return [
            (ages.start, OPEN if ages.stop > OLDEST else ages.stop - 1)
            for ages, _ in self._bands(self.series[sex, year])
        ]

    def review_groups(self, sex: str, year: int, modelled: tuple[int, int]) -> None:
        """Warn of any age group, in the file's nearest year, that is too wide to split over the `modelled` ages."""
        nearest = self._nearest_year(sex, year)
        if wide := [age_label(*band) for band in self.written_groups(sex, nearest) if too_wide(band, modelled)]:
            self.workspace.warn(
                "wide_age_group",
                self.heading,
                f"It has one count for ages {listing(wide)}. That was spread over the modelled ages as in the life"
                " table, which may be far from the truth, and every count there rests on it. Use finer groups, or"
                " narrow `ages`.",
            )

    def looks_like_thousands(self, sex: str, year: int) -> bool:
        """Say whether most counts have exactly three decimals, as whole people do when written in thousands."""
        series = self.series[sex, year]
        counts = np.array(list(series.values("population").values()))
        fit_two_decimals = np.isclose(counts.round(2), counts, rtol=0, atol=1e-7)
        fit_three_decimals = np.isclose(counts.round(3), counts, rtol=0, atol=1e-7)
        need_three = fit_three_decimals & ~fit_two_decimals
        return not series.section.scale and need_three.mean() > 0.5

    def groups(self, sex: str, year: int) -> Ints:
        """For each age, give the first age of the group that it is counted in, in the file's nearest year."""
        firsts = np.arange(OLDEST + 1)
        for ages, _ in self._bands(self.series[sex, self._nearest_year(sex, year)]):
            firsts[ages] = ages.start
        return firsts

    def on_first_day(self, sex: str, year: int) -> Floats:
        """Give the people of each age on 1 January. At ages that were rebuilt from deaths, those numbers serve."""
        # 1 January lies halfway between two mid-year counts.
        if self.mid_year:
            counts = (self.as_given(sex, year - 1) + self.as_given(sex, year)) / 2
        else:
            counts = self.as_given(sex, year)
        rebuilt = self.rebuilt.get((sex, year), counts)
        return np.where(np.isnan(rebuilt), counts, rebuilt)

    def covering(self, sex: str, year: int, first: int, last: int) -> Floats:
        """Give the people on 1 January, and refuse if any age from `first` to `last` has nobody."""
        people = self.on_first_day(sex, year)
        if lacking := [age for age in range(first, last + 1) if not people[age] > 0]:
            raise InputError(
                f"{self.place}: the population has no {sex}s aged {listing(lacking)} in {year}. Add them, or narrow"
                " `ages`."
            )
        return people

    def exposure(self, sex: str, year: int) -> Floats:
        """Give the person-years lived at each age in a year: the mean of the people on its first day and the next's.

        A count for mid-year serves as it stands, except at ages that were rebuilt from deaths.
        """
        from_days = (self.on_first_day(sex, year) + self.on_first_day(sex, year + 1)) / 2
        if not self.mid_year:
            return from_days
        not_rebuilt = np.isnan(self.rebuilt.get((sex, year), np.nan))
        return np.where(not_rebuilt, self.as_given(sex, year), from_days)

    def require(self, sex: str, years: list[int], use: str) -> None:
        """Check that the file covers the `years` that are needed for some `use`.

        A year just outside the file's is a warning, and one further out is an error.
        """
        self.as_given(sex, years[0])  # raises an error if the file lacks this sex
        first, last = self.years(sex)[0], self.years(sex)[-1]
        if far := [year for year in years if not first - 1 <= year <= last + 1]:
            raise InputError(
                f"{self.place}: the population covers {period_label((first, last))}, and lacks {years_label(far)} for"
                f" {sex}s, needed for {use}. Add those years, or change the study's."
            )
        if near := [year for year in years if not first <= year <= last]:
            self.workspace.warn(
                "population_years", use, f"The population lacks {years_label(near)}: the nearest year stands in."
            )


def read_population(
    workspace: Workspace,
    inputs: Inputs,
    section: CountedPeople | PopulationProjection,
    heading: str,
    life: LifeTables,
    subgroups: Sequence[str] = (),
) -> PopulationCounts:
    """Read everybody's population, and with it that of each of the study's `subgroups` if the file has them all."""
    by_label = _by_label(read_series(workspace, inputs, section, heading, "population"), section, heading)
    if not by_label:
        year = section.year if isinstance(section, CountedPeople) else None
        raise InputError(
            f"{inputs.place(heading)}: found no population{f' for {year}' if year else ''}. Name its column, as in"
            ' columns = { population = "N" }.'
        )
    # This is the label of everybody's rows, or None if the subgroups must be added up.
    whole = label_of_everybody(workspace, inputs.place(heading), heading, by_label, subgroups)
    series = by_label[whole or subgroups[0]]
    _refuse_shares(series)
    mid_year = _is_mid_year(workspace, section, heading, series)

    def counts(own: ByYear) -> PopulationCounts:
        return PopulationCounts(workspace, own, life, mid_year, inputs.place(heading), heading)

    parts = {name: counts(by_label[name]) for name in subgroups} if set(subgroups) <= set(by_label) else {}
    if isinstance(section, Population):
        for name, its_section in section.subgroups.items():
            parts[name] = read_population(workspace, inputs, its_section, f"[population.subgroups.{name}]", life)
    everybody = replace(counts(series), subgroups=parts, is_sum=whole is None)
    _require_sound_parts(everybody)
    return everybody


def _require_sound_parts(everybody: PopulationCounts) -> None:
    """Refuse subgroups that lack ages which everybody has, or that together have far more people than everybody.

    They are compared in the latest year that all the subgroups reach.
    """
    for sex in SEXES:
        parts = {name: counts for name, counts in everybody.subgroups.items() if counts.years(sex)}
        if not parts or not everybody.years(sex):
            continue
        year = min(counts.years(sex)[-1] for counts in parts.values())
        people = everybody.as_given(sex, year)
        by_name = {name: counts.as_given(sex, year) for name, counts in parts.items()}
        for name, members in by_name.items():
            lacking = np.flatnonzero(np.isnan(members[:_SPARSE_FROM]) & (people[:_SPARSE_FROM] > 0))
            if len(lacking):
                raise InputError(
                    f"{parts[name].place}: {name} has no {sex}s aged {years_label(lacking.tolist())} in {year}, though"
                    " the rest of the population has. Add those ages, with 0 if there is nobody."
                )
        times = np.nansum(list(by_name.values())) / np.nansum(people)
        if times > _MORE_THAN_EVERYBODY:
            raise InputError(
                f"{everybody.place}: its subgroups have {times:.3g} times as many {sex}s as everybody in {year}. Check"
                " that they do not overlap, and that each has the right `scale`."
            )


def _by_label(found: SeriesByKey, section: CountedPeople | PopulationProjection, heading: str) -> dict[str, ByYear]:
    """Arrange the series of people by subgroup, then by sex and year. Rows that name no subgroup are under `all`.

    If the section has a `year`, only that year is kept. A count for 31 December is put under the next year.
    """
    by_label: dict[str, ByYear] = {}
    wanted = section.year if isinstance(section, CountedPeople) else None
    for (subgroup, sex, period), series in found.items():
        if "population" not in series.cells:
            continue
        first, last = period or (wanted, wanted)
        if first is None or first != last:
            raise InputError(
                f"{series.place}: the population needs single years. Name their column in {heading}, as in"
                ' columns = { year = "Year" }; or, if it is all for one year, give derive = { year = "2020" }.'
            )
        if wanted in (None, first):
            at_year_end = series.first("population").moment == YEAR_END and not section.mid_year
            year = first + 1 if at_year_end else first
            by_label.setdefault(subgroup or "all", {})[sex, year] = series
    return by_label


def _is_mid_year(
    workspace: Workspace, section: CountedPeople | PopulationProjection, heading: str, series: ByYear
) -> bool:
    """Decide whether the counts are for the middle of the year, and report how their date and unit were read."""
    entries = [one.first("population") for one in series.values()]
    moments = {entry.moment for entry in entries}
    factors = {one.factor(entry) for one, entry in zip(series.values(), entries)}
    mid_year = MID_YEAR in moments if section.mid_year is None else section.mid_year
    if section.mid_year is None and MID_YEAR in moments and len(moments) > 1:
        workspace.warn(
            "population_date",
            heading,
            "Only some of it says that it is for mid-year; all was taken to be. Give `mid_year`.",
        )
    elif section.mid_year is None and mid_year:
        workspace.note("population_date", heading, "It says that it is for the middle of each year, and was read so.")
    elif YEAR_END in moments and not mid_year:
        workspace.note("population_date", heading, "Counts for 31 December were read as those of the next 1 January.")
    elif section.mid_year is None:
        message = "It was read as counts on 1 January. If it is for mid-year, as the UN's are, give mid_year = true."
        workspace.note("population_date", heading, message)
    if factors != {1} and not section.scale:
        workspace.note("population_unit", heading, f"As it states, its figures were multiplied by {max(factors):,.0f}.")
    return mid_year


def _refuse_shares(series: ByYear) -> None:
    """Refuse figures that add up to 1 or to 100, within each sex or over both: they are shares, and not counts."""
    latest = max(year for _, year in series)
    by_sex = [one for (_, year), one in series.items() if year == latest and "population" not in one.clashes]
    if not by_sex:
        return
    first = by_sex[0]
    if first.section.scale or first.factor(first.first("population")) != 1:
        return  # figures with a stated unit are counts, however small
    sums = [np.nansum(list(one.values("population").values())) for one in by_sex]
    for whole in (1, 100):
        if np.allclose(sums, whole, rtol=_SHARES_ADD_UP) or np.isclose(sum(sums), whole, rtol=_SHARES_ADD_UP):
            raise InputError(
                f"{first.place}: its figures add up to {whole}, so they look like shares and not counts of people."
                f" Use a table of counts, or give as `scale` in {first.heading} the people that 1 stands for."
            )

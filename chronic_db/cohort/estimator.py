"""Kasajima and others' estimator for one sex: from sums at survey points to incidence, fatality and forecast rates."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from chronic_db.cohort import balance, regression
from chronic_db.cohort.association import pair_factors
from chronic_db.cohort.balance import MONTH, prevalence_of
from chronic_db.cohort.joint import bounded, free_of, rake
from chronic_db.cohort.regression import Factors
from chronic_db.cohort.smoother import TIME_BANDWIDTH, age_bandwidth, kernel, local_polynomial, smooth_over_age
from chronic_db.cohort.surveys import Sums
from chronic_db.mortality.ratios import MOST_FATALITY, Ratios, relative_hazards, state_death_rates
from chronic_db.states import Flags, Floats, bits, ratio, shares, superset_sums
from chronic_db.store.workspace import Arrays

COHORT_YEARS = 3
_YEARS_OF_FLOW = 3  # a balance is about as exact as counting new cases among the respondents for this long


class Layout:
    """What the survey's replicates share: the grids, the smoothers, and the regression's design."""

    def __init__(self, points: Arrays, first_age: int, last_age: int) -> None:
        self.points = points
        self.ages = np.arange(first_age, last_age + 1)
        self._age, self._time = (points["age"] + points["last_age"] + 1) / 2, points["year"]
        self.span = self._time.min(), self._time.max()
        self.years = np.arange(int(self.span[0]), int(self.span[1]) + 1)
        self._widest = (points["last_age"] - points["age"]).max() + 1
        self._bandwidth = self._bandwidth_for(np.ones(len(self._age), bool))
        # The grid of single ages by years, flattened; and the same people a month later.
        self.grid_times = np.clip(self.years + 0.5, self.span[0], self.span[1] - MONTH)
        age, time = (part.ravel() for part in np.meshgrid(self.ages + 0.5, self.grid_times, indexing="ij"))
        self.on_grid, self.month_later = self._smoother(age, time), self._smoother(age + MONTH, time + MONTH)
        self._follow_cohorts()

    def _bandwidth_for(self, chosen: Flags) -> float:
        return max(age_bandwidth(self.points["size"][chosen].sum() / len(self.ages)), self._widest)

    def _smoother(self, ages: Floats, times: Floats) -> Floats:
        return local_polynomial(self._age, self._time, self.points["size"], ages, times, self._bandwidth)

    def _follow_cohorts(self) -> None:
        """An observation is one birth cohort in one year, followed through the months that the waves span."""
        months = self.span[0] + MONTH * np.arange(round((self.span[1] - self.span[0]) / MONTH) + 1)
        first = int((self.span[0] - self.ages[-1] - 1) // COHORT_YEARS * COHORT_YEARS)
        self.observations: list[tuple[int, int]] = []  # first year of birth, and year
        smoothers, ages = [], []
        for born in range(first, int(self.span[1]) - self.ages[0] + 1, COHORT_YEARS):
            for year in self.years:
                inside = np.flatnonzero(np.floor(months[:-1] + 1e-9) == year)
                times = months[inside[0] : inside[-1] + 2] if len(inside) else months[:0]
                if len(times) and self.ages[0] <= times.mean() - born - COHORT_YEARS / 2 <= self.ages[-1] + 1:
                    self.observations.append((born, int(year)))
                    smoothers.append(self._smoother(times - born - COHORT_YEARS / 2, times))
                    ages.append(times.mean() - born - COHORT_YEARS / 2)
        self.observed_ages = np.array(ages)
        births = np.array([born + COHORT_YEARS / 2 for born, _ in self.observations])
        cohorts = np.unique(births)
        lengths = np.array([len(weights) - 1 for weights in smoothers])
        # Observations with as many months go together: their places, and weights (months + 1, observations, points).
        alike = [np.flatnonzero(lengths == length) for length in np.unique(lengths)]
        self.months = [(places, np.stack([smoothers[place] for place in places], axis=1)) for places in alike]
        self.solver = regression.solver(regression.design(self.observed_ages, births, cohorts), lengths)
        self.terms = regression.design(self.ages[:, None] + 0.5, self.years - self.ages[:, None], cohorts)

    def at_observations(self, grid: Floats) -> Floats:
        """Values on the grid (ages, years, ...), interpolated over age."""
        place = np.clip(self.observed_ages - 0.5 - self.ages[0], 0, len(self.ages) - 1 - 1e-9)
        below, year = place.astype(int), np.array([year for _, year in self.observations]) - self.years[0]
        part = (place - below).reshape(-1, *[1] * (grid.ndim - 2))
        return (1 - part) * grid[below, year] + part * grid[below + 1, year]

    def joint(self, sums: Sums, time: float, prevalence: Floats, chosen: Flags | None = None) -> Floats:
        """The states of people of nearby ages and times, raked to `prevalence` (ages, n). Shape (ages, 2**n)."""
        weights = (
            self.points["size"] * kernel(self._time - time, TIME_BANDWIDTH / 2) * (True if chosen is None else chosen)
        )
        # A narrow kernel, because mixing ages makes conditions look more associated than they are.
        nearby = kernel(self.ages[:, None] + 0.5 - self._age, max(2, self._widest / 2))
        return rake((weights * nearby) @ sums.states, prevalence)

    def wave(self, sums: Sums, time: float) -> Floats:
        """The states of the people of the wave at `time`, smoothed over age. Shape (ages, 2**n)."""
        chosen = self._time == time
        weights = local_polynomial(
            self._age[chosen],
            self._time[chosen],
            self.points["size"][chosen],
            self.ages + 0.5,
            np.full(len(self.ages), time),
            self._bandwidth_for(chosen),
        )
        return self.joint(sums, time, prevalence_of(smoothed(weights, sums.both[chosen], sums.total[chosen])), chosen)


def smoothed(weights: Floats, both: Floats, total: Floats) -> Floats:
    return np.tensordot(weights, both, 1) / (weights @ total)[..., None, None]


@dataclass(frozen=True)
class Deaths:
    """What is known of deaths, for ages 0 to 110 in each of the layout's years."""

    all_cause: Floats  # (ages, years)
    by_cause: Floats | None  # (ages, years, n), per person-year of everybody
    ratios: Ratios | None

    @property
    def overlap(self) -> float | None:
        return self.ratios.overlap if self.ratios else None


class Estimate:
    """Arrays are on the grid (ages, years, ...) unless said otherwise."""

    def __init__(self, layout: Layout, sums: Sums, deaths: Deaths, calibrate: bool) -> None:
        self.layout, self.sums, self.deaths, self.calibrate = layout, sums, deaths, calibrate
        self.n = sums.both.shape[-1]
        shape, total = (len(layout.ages), len(layout.years), self.n, self.n), sums.total
        both, later = (
            smoothed(weights, sums.both, total).reshape(shape) for weights in (layout.on_grid, layout.month_later)
        )
        self.prevalence = bounded(prevalence_of(both))
        all_cause = deaths.all_cause[layout.ages]
        self.capped = np.zeros(self.prevalence.shape, bool)  # more deaths than cases
        self.exceeded = np.zeros(all_cause.shape, bool)  # causes add up to more than all deaths
        advantage = (
            self._from_causes(both, all_cause) if deaths.ratios is None else self._from_ratios(deaths.ratios, all_cause)
        )
        self.one_way = balance.one_way(prevalence_of(both), prevalence_of(later), all_cause, advantage)
        self.tables, self.factors = self._within_pairs(all_cause, advantage)
        self.coefficients = [self.factors.coefficients(bit) for bit in range(self.n)]
        self.log_pair_factors = (
            self._pair_factors(both, later, all_cause) if calibrate and self.n > 1 else np.zeros(shape[2:])
        )
        self.coefficients = [
            regression.associated(one, self.log_pair_factors, bit) for bit, one in enumerate(self.coefficients)
        ]

    def _within_pairs(self, all_cause: Floats, advantage: Floats) -> tuple[Floats, Factors]:
        """Each observation's mean smoothed table (observations, n, n), and its incidence within pairs."""
        layout, total = self.layout, self.sums.total
        solve, given = (balance.within_pairs, self.fatality) if self.n > 2 else (balance.without_pairs, advantage)
        deaths, given = layout.at_observations(all_cause), layout.at_observations(given)
        tables = np.zeros((len(deaths), self.n, self.n))
        cases, at_risk = np.zeros((2, *tables.shape, 2))
        for places, weights in layout.months:
            monthly = smoothed(weights, self.sums.both, total)
            tables[places] = monthly[:-1].mean(axis=0)
            cases[places], at_risk[places] = solve(monthly, deaths[places], given[places])
        return tables, Factors(cases, at_risk, layout.solver)

    def _pair_factors(self, both: Floats, later: Floats, all_cause: Floats) -> Floats:
        """Over all ages and years together."""
        joint = self.joint(list(range(len(self.layout.years))))
        rates = state_death_rates(self.base.mean(axis=1), self.fatality.mean(axis=1), self.deaths.overlap)
        pairs = np.bitwise_or.outer(*[1 << np.arange(self.n)] * 2)
        with_both = ratio(superset_sums(joint * rates)[:, pairs], superset_sums(joint)[:, pairs])
        inflow = balance.into_both(both.mean(axis=1), later.mean(axis=1), all_cause.mean(axis=1), with_both)
        cases = (np.maximum(self.one_way, 0) * (1 - self.prevalence)).mean(axis=1)
        terms = self.layout.terms.mean(axis=1)
        onsets = [
            (regression.predict(terms, one) + 1e-9) * free_of(joint, bit) for bit, one in enumerate(self.coefficients)
        ]
        people = _YEARS_OF_FLOW * self.layout.points["size"].sum() / len(self.layout.ages)
        return pair_factors(onsets, people * cases, people * inflow.sum(axis=0))

    def _from_causes(self, both: Floats, all_cause: Floats) -> Floats:
        assert self.deaths.by_cause is not None
        fatality = self.deaths.by_cause[self.layout.ages] / self.prevalence
        self.capped = fatality > MOST_FATALITY
        fatality = smooth_over_age(np.minimum(fatality, MOST_FATALITY))
        explained = (fatality * self.prevalence).sum(axis=-1)
        self.exceeded = explained > all_cause
        self.fatality = fatality * np.where(self.exceeded, all_cause / np.maximum(explained, 1e-300), 1)[..., None]
        self.base = np.maximum(all_cause - explained, 0)
        return balance.advantage_of_the_free(both, self.fatality)

    def _from_ratios(self, ratios: Ratios, all_cause: Floats) -> Floats:
        logs = ratios.logs(self.layout.ages + 0.5)
        relative, free = relative_hazards(logs, ratios.overlap), 1 - bits(self.n)
        self.base, advantage = np.zeros(all_cause.shape), np.zeros(self.prevalence.shape)
        for year in range(len(self.layout.years)):
            dying = self.joint([year]) * relative
            self.base[:, year] = all_cause[:, year] / dying.sum(axis=1)
            among_free = self.base[:, year, None] * (dying @ free) / (1 - self.prevalence[:, year])
            advantage[:, year] = all_cause[:, year, None] - among_free
        self.fatality = self.base[..., None] * np.expm1(logs)[:, None]
        return advantage

    def joint(self, years: list[int]) -> Floats:
        """Each age's states (ages, 2**n) over some of the layout's years, given by their places."""
        return self.layout.joint(
            self.sums, self.layout.grid_times[years].mean(), self.prevalence[:, years].mean(axis=1)
        )

    def by_year(self, each: Callable[[int, int, Floats, Floats, Floats], None] | None = None) -> Floats:
        """Mean incidence (ages, years, n) among people free of each condition.

        `each` is called with every year, bit, its states' incidence (ages, 2**(n - 1)), and the calibration applied.
        """
        wanted = np.maximum(self.one_way, 0)
        if self.calibrate and not each:
            return wanted
        means = np.zeros_like(wanted)
        for year in range(len(self.layout.years)):
            joint = self.joint([year])
            for bit in range(self.n):
                rates, factor, added, means[:, year, bit] = self.state_incidence(
                    bit, self.layout.terms[:, year], joint, wanted[:, year, bit]
                )
                if each:
                    each(year, bit, rates, factor, added)
        return means

    def state_incidence(
        self, bit: int, terms: Floats, joint: Floats, wanted: Floats
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """Incidence in each state free of a condition, after any calibration; that calibration; and the mean."""
        rates = regression.predict(terms, self.coefficients[bit])
        mean = np.vecdot(rates, shares(free_of(joint, bit)))
        if not self.calibrate:
            return rates, np.ones_like(mean), np.zeros_like(mean), mean
        factor, added = regression.calibration(mean, wanted)
        return rates * factor[:, None] + added[:, None], factor, added, wanted

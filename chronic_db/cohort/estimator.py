"""Kasajima and others' estimator for one sex: from sums at survey points to incidence, fatality and forecast rates."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from chronic_db.cohort import balance, regression
from chronic_db.cohort.association import pair_factors
from chronic_db.cohort.balance import prevalence_of
from chronic_db.cohort.joint import bounded, free_of
from chronic_db.cohort.layout import Layout, Sums, smoothed
from chronic_db.cohort.regression import Factors
from chronic_db.cohort.smoother import smooth_over_age
from chronic_db.mortality.ratios import MOST_FATALITY, Ratios, relative_hazards, state_death_rates
from chronic_db.states import Floats, bits, ratio, shares, superset_sums

_YEARS_OF_FLOW = 3  # a balance is about as exact as counting new cases among the respondents for this long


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

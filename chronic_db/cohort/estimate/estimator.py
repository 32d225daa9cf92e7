"""Kasajima and others' estimator for one sex: from shares at the surveyed points to incidence and fatality."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from chronic_db.cohort.estimate import balance, regression
from chronic_db.cohort.estimate.association import Association, fit_association, relative_incidence
from chronic_db.cohort.estimate.balance import prevalence_of
from chronic_db.cohort.estimate.fatality import DeathRates, Fatality, from_causes, from_ratios
from chronic_db.cohort.estimate.grid import Grid, PointShares, smoothed
from chronic_db.cohort.estimate.marginal import Marginal, with_margins
from chronic_db.cohort.estimate.regression import PairIncidence
from chronic_db.constants import MOST_INCIDENCE
from chronic_db.mortality.ratios import state_death_rates
from chronic_db.policy.direction import Direction
from chronic_db.prevalence.joint import bounded, free_of, pair_shares
from chronic_db.states import Floats, Ints, ratio, shares

_YEARS_OF_FLOW = 3  # a balance is about as exact as counting new cases among the respondents for this long


class StateIncidence(NamedTuple):
    """One condition's incidence at each age:  rate = regression * factor + added * the effects of the state."""

    rates: Floats  # (ages, 2**(n - 1)): in each state free of it
    factor: Floats  # (ages,): 1 for the estimator as published, and 0 when calibrated
    added: Floats  # (ages,): 0 as published, and the healthy's rate when calibrated
    mean: Floats  # (ages,): over the people free of it


@dataclass(frozen=True)
class Estimate:
    """Arrays are on the grid (ages, years, ...) unless said otherwise."""

    grid: Grid
    sums: PointShares
    given_deaths: DeathRates
    deaths: DeathRates  # the same, but each cause is without its deaths at onset
    marginal: Marginal | None  # None for the estimator as published
    association: Association
    prevalence: Floats  # (..., n)
    fatality: Fatality
    one_way: Floats  # (..., n): incidence from each condition's own balance, which may be below zero

    @property
    def n(self) -> int:
        return self.prevalence.shape[-1]

    @property
    def calibrate(self) -> bool:
        return self.marginal is not None

    @property
    def direction(self) -> Direction:
        return self.association.direction

    @cached_property
    def within_pairs(self) -> tuple[Floats, PairIncidence]:
        """Each observation's mean smoothed table (observations, n, n), and its incidence within pairs."""
        return _within_pairs(self.grid, self.sums, self.deaths.all_cause[self.grid.ages], self.fatality)

    @cached_property
    def coefficients(self) -> list[Floats]:
        """Give the coefficients of the paper's regression, for each condition. Shapes (terms, 2**(n - 1))."""
        return [self.within_pairs[1].coefficients(bit) for bit in range(self.n)]

    def effects(self, ages: int) -> Floats:
        """As Association.effects, for so many years of age from the first."""
        return self.association.effects(self.grid.ages[0] + np.arange(ages) + 0.5)

    def excess(self, ages: Ints) -> Floats:
        """Deaths with each condition less those without, over all years. Outside the grid, the nearest age's."""
        by_age = (self.fatality.advantage / self.prevalence).mean(axis=1)
        return by_age[np.clip(ages - self.grid.ages[0], 0, len(by_age) - 1)]

    def joint(self, years: list[int]) -> Floats:
        """Each age's states (ages, 2**n) over some of the grid's years, given by their places."""
        return self.grid.joint(self.sums, self.grid.times[years].mean(), self.prevalence[:, years].mean(axis=1))

    def state_incidence(self, terms: Floats, joint: Floats, wanted: Floats) -> list[StateIncidence]:
        """Give each condition's incidence in every state that is free of it, from the first age on.

        As published, it is the regression's at `terms` (ages, terms). When calibrated, its mean over the people in
        `joint` (ages, 2**n) is the one `wanted` (ages, n).
        """
        effects, found = self.effects(len(terms)), []
        for bit in range(self.n):
            at_risk = shares(free_of(joint, bit))
            if self.calibrate:
                relative = relative_incidence(effects, bit)
                healthy = np.minimum(ratio(wanted[:, bit], np.vecdot(relative, at_risk)), MOST_INCIDENCE)
                found.append(StateIncidence(healthy[:, None] * relative, np.zeros(len(terms)), healthy, wanted[:, bit]))
            else:
                rates = regression.predict(terms, self.coefficients[bit])
                found.append(
                    StateIncidence(rates, np.ones(len(terms)), np.zeros(len(terms)), np.vecdot(rates, at_risk))
                )
        return found

    def in_year(self, year: int) -> list[StateIncidence]:
        """Each condition's incidence in one of the grid's years, given by its place."""
        return self.state_incidence(self.grid.terms[:, year], self.joint([year]), np.maximum(self.one_way[:, year], 0))

    def mean_incidence(self) -> Floats:
        """Among the people free of each condition. Shape (ages, years, n)."""
        if self.calibrate:
            return np.maximum(self.one_way, 0)
        by_year = [[one.mean for one in self.in_year(year)] for year in range(len(self.grid.years))]
        return np.array(by_year).transpose(2, 0, 1)


def estimate(
    grid: Grid,
    sums: PointShares,
    deaths: DeathRates,
    marginal: Marginal | None,
    direction: Direction,
    association: Association | None = None,
) -> Estimate:
    """With `marginal`, each condition's prevalence is the surface's, and the pair tables say only how they go together.

    The conditions' effects on each other are then fitted too, unless their `association` is given.
    """
    given_deaths, n = deaths, sums.pairs.shape[-1]
    shape = (len(grid.ages), len(grid.years), n, n)

    # Smoothed pair tables, now and for the same people a month later.
    now = smoothed(grid.now, sums).reshape(shape)
    later = smoothed(grid.month_later, sums).reshape(shape)
    if marginal:
        now = with_margins(now, marginal.at(grid.ages, grid.times))
        later = with_margins(later, marginal.at(grid.ages, grid.times, balance.MONTH))
    prevalence = bounded(prevalence_of(now))

    # Mortality.
    all_cause = deaths.all_cause[grid.ages]
    if marginal and marginal.fatal.any() and not deaths.ratios:
        deaths = _less_sudden_deaths(grid, deaths, marginal, now, later)
    if deaths.ratios:

        def states_in(year: int) -> Floats:
            return grid.joint(sums, grid.times[year], prevalence[:, year])

        fatality = from_ratios(all_cause, deaths.ratios, grid.ages, prevalence, states_in)
    else:
        assert deaths.by_cause is not None
        fatality = from_causes(all_cause, deaths.by_cause[grid.ages], prevalence, now)

    # Incidence from each condition's own balance; and, when calibrated, the effects of the conditions on each other.
    one_way = balance.one_way(prevalence_of(now), prevalence_of(later), all_cause, fatality.advantage)
    if marginal:
        one_way = marginal.incidence(one_way, grid.ages, prevalence)
    unassociated = Association(direction, np.zeros((2, n, n)), grid.ages[-1])
    found = Estimate(grid, sums, given_deaths, deaths, marginal, unassociated, prevalence, fatality, one_way)
    if not marginal:
        return found
    return replace(found, association=association or _association(found, now, later))


def _less_sudden_deaths(grid: Grid, deaths: DeathRates, marginal: Marginal, now: Floats, later: Floats) -> DeathRates:
    """A cause's deaths include those at its onset, which are not deaths of its known cases.

    A balance that gives them all to the known cases finds all of the onset. The share that kills at once is taken off.
    """
    assert deaths.by_cause is not None
    all_cause, by_cause, prevalence = (
        deaths.all_cause[grid.ages],
        deaths.by_cause[grid.ages],
        bounded(prevalence_of(now)),
    )
    advantage = from_causes(all_cause, by_cause, prevalence, now).advantage
    fatal = marginal.fatal[grid.ages, None]
    lasting = balance.one_way(prevalence_of(now), prevalence_of(later), all_cause, advantage)
    onset = np.maximum(marginal.incidence(lasting, grid.ages, prevalence) * (1 - fatal), 0)
    left = np.maximum(1 - ratio(fatal * onset, by_cause), 0)
    nearest = np.clip(np.arange(len(deaths.by_cause)) - grid.ages[0], 0, len(left) - 1)
    return replace(deaths, by_cause=deaths.by_cause * left[nearest])


def _within_pairs(grid: Grid, sums: PointShares, all_cause: Floats, fatality: Fatality) -> tuple[Floats, PairIncidence]:
    n = sums.pairs.shape[-1]
    solve, excess = (balance.within_pairs, fatality.added) if n > 2 else (balance.without_pairs, fatality.advantage)
    deaths, excess = grid.at_observations(all_cause), grid.at_observations(excess)
    tables = np.zeros((len(deaths), n, n))
    cases, at_risk = np.zeros((2, *tables.shape, 2))
    for places, weights in grid.observations.monthly:
        monthly = smoothed(weights, sums)
        tables[places] = monthly[:-1].mean(axis=0)
        cases[places], at_risk[places] = solve(monthly, deaths[places], excess[places])
    return tables, PairIncidence(cases, at_risk, grid.observations.solver)


def _association(found: Estimate, now: Floats, later: Floats) -> Association:
    """What brings the flow into having each pair to that pair's own balance, over all years together."""
    grid, fatality = found.grid, found.fatality
    joint = found.joint(list(range(len(grid.years))))

    death_rates = state_death_rates(fatality.base.mean(axis=1), fatality.added.mean(axis=1), found.deaths.overlap)
    deaths_with_both = ratio(pair_shares(joint * death_rates), pair_shares(joint))
    all_cause = found.deaths.all_cause[grid.ages].mean(axis=1)
    assert found.marginal
    recovery, fatal = found.marginal.recovery[grid.ages], found.marginal.fatal[grid.ages]
    leaving_both = deaths_with_both + recovery[:, :, None] + recovery[:, None, :]
    inflow = balance.into_both(now.mean(axis=1), later.mean(axis=1), all_cause, leaving_both)

    cases = (np.maximum(found.one_way, 0) * (1 - found.prevalence)).mean(axis=1) * (1 - fatal)
    person_years = _YEARS_OF_FLOW * grid.points["size"].sum() / len(grid.ages)
    return fit_association(found.direction, grid.ages + 0.5, joint, person_years * cases, person_years * inflow)

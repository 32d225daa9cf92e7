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
    """One condition's incidence at each age, in each state that is free of it.

    One formula covers both estimators, so that the database can store either:

        rate = the published regression * factor + added * the effects of the state's conditions
    """

    rates: Floats  # (ages, 2**(n - 1)): in each state free of it
    factor: Floats  # (ages,): 1 for the estimator as published, and 0 when calibrated
    added: Floats  # (ages,): 0 as published, and the healthy's rate when calibrated
    mean: Floats  # (ages,): over the people free of it


@dataclass(frozen=True)
class Estimate:
    """One sex's estimated prevalence, deaths and incidence. Arrays are on the grid (ages, years, ...)."""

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
        """Say whether the estimate is calibrated to the prevalence surface, or else is the estimator as published."""
        return self.marginal is not None

    @property
    def direction(self) -> Direction:
        return self.association.direction

    @cached_property
    def within_pairs(self) -> tuple[Floats, PairIncidence]:
        """Give each observation's mean smoothed pair table (observations, n, n), and the incidence within its pairs."""
        return _within_pairs(self.grid, self.sums, self.deaths.all_cause[self.grid.ages], self.fatality)

    @cached_property
    def coefficients(self) -> list[Floats]:
        """Give the coefficients of the paper's regression, for each condition. Shapes (terms, 2**(n - 1))."""
        return [self.within_pairs[1].coefficients(bit) for bit in range(self.n)]

    def effects(self, ages: int) -> Floats:
        """Give the conditions' effects on each other's onset, in the middle of so many years of age from the first.

        The shape is (ages, n, n, 2): by the condition that starts, the other condition, and whether that is present.
        Each effect is a factor on the rate.
        """
        return self.association.effects(self.grid.ages[0] + np.arange(ages) + 0.5)

    def excess(self, ages: Ints) -> Floats:
        """Give the death rate with each condition less the rate without it, averaged over the years. Shape (ages, n).

        The advantage is everybody's death rate less that of the people free of the condition, so dividing it by the
        prevalence gives this difference. An age outside the grid takes the nearest age's.
        """
        by_age = (self.fatality.advantage / self.prevalence).mean(axis=1)
        return by_age[np.clip(ages - self.grid.ages[0], 0, len(by_age) - 1)]

    def joint(self, years: list[int]) -> Floats:
        """Give each age's share in each state (ages, 2**n), over some of the grid's years, given by their places."""
        time = self.grid.times[years].mean()
        prevalence = self.prevalence[:, years].mean(axis=1)
        return self.grid.joint(self.sums, time, prevalence)

    def state_incidence(self, terms: Floats, joint: Floats, wanted: Floats) -> list[StateIncidence]:
        """Give each condition's incidence in every state that is free of it, from the first age on.

        Without calibration, it comes from Kasajima and others' regression on age and birth cohort, read at the design's
        rows in `terms` (ages, terms). When calibrated, it is the healthy's rate times the effects of the state's
        conditions, and the healthy's rate is set so that the mean among those at risk is `wanted` (ages, n). `joint`
        (ages, 2**n) is each age's share in each state.
        """
        ages = len(terms)
        effects = self.effects(ages)
        by_condition = []
        for bit in range(self.n):
            at_risk = shares(free_of(joint, bit))
            if self.calibrate:
                mean = wanted[:, bit]
                relative = relative_incidence(effects, bit)
                mean_relative = np.vecdot(relative, at_risk)
                healthy = np.minimum(ratio(mean, mean_relative), MOST_INCIDENCE)
                rates = healthy[:, None] * relative
                by_condition.append(StateIncidence(rates, factor=np.zeros(ages), added=healthy, mean=mean))
            else:
                rates = regression.predict(terms, self.coefficients[bit])
                mean = np.vecdot(rates, at_risk)
                by_condition.append(StateIncidence(rates, factor=np.ones(ages), added=np.zeros(ages), mean=mean))
        return by_condition

    def in_year(self, year: int) -> list[StateIncidence]:
        """Give each condition's incidence by age and state in one of the grid's years, given by its place."""
        return self.state_incidence(self.grid.terms[:, year], self.joint([year]), np.maximum(self.one_way[:, year], 0))

    def mean_incidence(self) -> Floats:
        """Give each condition's incidence among all the people who are free of it. Shape (ages, years, n)."""
        if self.calibrate:
            return np.maximum(self.one_way, 0)
        by_year = [[incidence.mean for incidence in self.in_year(year)] for year in range(len(self.grid.years))]
        return np.array(by_year).transpose(2, 0, 1)


def estimate(
    grid: Grid,
    sums: PointShares,
    deaths: DeathRates,
    marginal: Marginal | None,
    direction: Direction,
    association: Association | None = None,
) -> Estimate:
    """Estimate one sex's prevalence, fatality and incidence at each age and year of the grid.

    `sums` holds the survey's shares in each state and with each pair, by wave and reported age. Incidence is what
    explains a cohort's change in prevalence over a month, given its deaths. Without `marginal`, this is the estimator
    as Kasajima and others published it. With it, each condition's prevalence comes from its own fitted curves, and the
    survey's pairs say only how conditions go together. The conditions' effects on each other are then fitted too,
    unless their `association` is given.
    """
    n = sums.pairs.shape[-1]
    now, later = _pair_tables(grid, sums, marginal)
    prevalence = bounded(prevalence_of(now))

    given_deaths = deaths
    if marginal and marginal.fatal.any() and not deaths.ratios:
        deaths = _less_sudden_deaths(grid, deaths, marginal, now, later)
    fatality = _fatality(grid, sums, deaths, prevalence, now)

    all_cause = deaths.all_cause[grid.ages]
    one_way = balance.one_way(prevalence_of(now), prevalence_of(later), all_cause, fatality.advantage)
    if marginal:
        one_way = marginal.incidence(one_way, grid.ages, prevalence)

    no_effects = Association(direction, np.zeros((2, n, n)), grid.ages[-1])
    unassociated = Estimate(grid, sums, given_deaths, deaths, marginal, no_effects, prevalence, fatality, one_way)
    if not marginal:
        return unassociated
    return replace(unassociated, association=association or _association(unassociated, now, later))


def _pair_tables(grid: Grid, sums: PointShares, marginal: Marginal | None) -> tuple[Floats, Floats]:
    """Give the smoothed shares with each pair (ages, years, n, n), now and for the same people a month later.

    `sums` holds the surveyed shares, by wave and reported age. With `marginal`, the smoothed ones are rescaled to the
    prevalence of each condition's own fitted curves.
    """
    n = sums.pairs.shape[-1]
    shape = (len(grid.ages), len(grid.years), n, n)
    now = smoothed(grid.now, sums).reshape(shape)
    later = smoothed(grid.month_later, sums).reshape(shape)
    if marginal:
        now = with_margins(now, marginal.at(grid.ages, grid.times))
        later = with_margins(later, marginal.at(grid.ages, grid.times, balance.MONTH))
    return now, later


def _fatality(grid: Grid, sums: PointShares, deaths: DeathRates, prevalence: Floats, pairs: Floats) -> Fatality:
    """Divide the life table's deaths among the states: by hazard ratios if there are any, and otherwise by cause.

    `prevalence` (ages, years, n) and `pairs` (ages, years, n, n) are the shares with each condition and each pair.
    Hazard ratios need the share in every state, which is smoothed from the survey's shares in `sums`.
    """

    def states_in(year: int) -> Floats:
        return grid.joint(sums, grid.times[year], prevalence[:, year])

    all_cause = deaths.all_cause[grid.ages]
    if deaths.ratios:
        return from_ratios(all_cause, deaths.ratios, grid.ages, prevalence, states_in)
    assert deaths.by_cause is not None
    return from_causes(all_cause, deaths.by_cause[grid.ages], prevalence, pairs)


def _less_sudden_deaths(grid: Grid, deaths: DeathRates, marginal: Marginal, now: Floats, later: Floats) -> DeathRates:
    """Take the deaths at onset out of each cause's deaths, since they are not deaths of its known cases.

    A balance that gives all of a cause's deaths to the known cases finds all of the onset, fatal or not. The share
    of that onset that kills at once is taken off. `now` and `later` are the pair tables, a month apart.
    """
    assert deaths.by_cause is not None
    all_cause, by_cause = deaths.all_cause[grid.ages], deaths.by_cause[grid.ages]
    prevalence = bounded(prevalence_of(now))
    fatal = marginal.fatal[grid.ages, None]
    advantage = from_causes(all_cause, by_cause, prevalence, now).advantage
    if_lasting = balance.one_way(prevalence_of(now), prevalence_of(later), all_cause, advantage)
    # `incidence` divides by 1 - fatal to add the sudden cases. This balance has them already, so that is undone.
    onset = np.maximum(marginal.incidence(if_lasting, grid.ages, prevalence) * (1 - fatal), 0)
    sudden_deaths = fatal * onset
    share_left = np.maximum(1 - ratio(sudden_deaths, by_cause), 0)
    every_age = np.arange(len(deaths.by_cause))
    nearest_in_grid = np.clip(every_age - grid.ages[0], 0, len(grid.ages) - 1)
    return replace(deaths, by_cause=deaths.by_cause * share_left[nearest_in_grid])


def _within_pairs(grid: Grid, sums: PointShares, all_cause: Floats, fatality: Fatality) -> tuple[Floats, PairIncidence]:
    """Balance the pair tables month by month, for each observation: one birth cohort in one year.

    A pair table holds the share with each pair of conditions, smoothed from the survey's shares in `sums`. To balance
    it is to find the new cases that explain its change, given the deaths. Returns each observation's mean table
    (observations, n, n), and the new cases and people at risk within its pairs.
    """
    n = sums.pairs.shape[-1]
    deaths = grid.at_observations(all_cause)
    tables = np.zeros((len(deaths), n, n))
    cases, at_risk = np.zeros((2, *tables.shape, 2))
    added, advantage = grid.at_observations(fatality.added), grid.at_observations(fatality.advantage)
    for places, weights in grid.observations.monthly:
        monthly = smoothed(weights, sums)
        tables[places] = monthly[:-1].mean(axis=0)
        if n > 2:
            cases[places], at_risk[places] = balance.within_pairs(monthly, deaths[places], added[places])
        else:
            cases[places], at_risk[places] = balance.without_pairs(monthly, deaths[places], advantage[places])
    return tables, PairIncidence(cases, at_risk, grid.observations.solver)


def _association(estimate: Estimate, now: Floats, later: Floats) -> Association:
    """Fit the effects that bring the flow into having each pair to that pair's own balance, over all years together.

    The effects are those of each condition on each other's onset. A pair's balance is the rise in the share with both,
    plus those who stopped having both. `now` and `later` (ages, years, n, n) are the shares with each pair, for the
    same people a month apart.
    """
    grid, fatality, marginal = estimate.grid, estimate.fatality, estimate.marginal
    assert marginal
    joint = estimate.joint(list(range(len(grid.years))))

    # People stop having a pair by dying, or by recovering from either condition.
    death_rates = state_death_rates(fatality.base.mean(axis=1), fatality.added.mean(axis=1), estimate.deaths.overlap)
    deaths_with_both = ratio(pair_shares(joint * death_rates), pair_shares(joint))
    recovery = marginal.recovery[grid.ages]
    leaving_both = deaths_with_both + recovery[:, :, None] + recovery[:, None, :]
    all_cause = estimate.deaths.all_cause[grid.ages].mean(axis=1)
    inflow = balance.into_both(now.mean(axis=1), later.mean(axis=1), all_cause, leaving_both)

    new_cases = np.maximum(estimate.one_way, 0) * (1 - estimate.prevalence)
    surviving_cases = new_cases.mean(axis=1) * (1 - marginal.fatal[grid.ages])

    # Turning shares into counts sets how much the survey weighs against the prior.
    person_years = _YEARS_OF_FLOW * grid.points["size"].sum() / len(grid.ages)
    return fit_association(
        estimate.direction, grid.ages + 0.5, joint, person_years * surviving_cases, person_years * inflow
    )

"""The stationary model of one study: from cells to a fit, for the survey itself or for a batch of other runs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from chronic_db.mortality.hazards import HazardRatios
from chronic_db.mortality.ratios import Ratios
from chronic_db.policy.direction import Direction
from chronic_db.policy.factors import Scenarios
from chronic_db.policy.run import Run
from chronic_db.policy.sudden_deaths import within_all_deaths
from chronic_db.prevalence.log_linear import smooth
from chronic_db.prevalence.old_age import usual_ages
from chronic_db.states import Arrays, Flags, Floats, Ints, ratio, shares
from chronic_db.stationary.as_published import fit_as_published
from chronic_db.stationary.chains import Chains
from chronic_db.stationary.deaths import ByCause, ByRatios, WhoDies
from chronic_db.stationary.gaps import Gaps
from chronic_db.stationary.in_halves import Generation, Margins, Ticks, fit_in_halves
from chronic_db.stationary.linked_cells import LinkedCells
from chronic_db.stationary.margins import MarginRule
from chronic_db.stationary.subgroups import ChainPeople, chain_people
from chronic_db.stationary.timetable import Timetable
from chronic_db.stationary.turns import order_of_turns
from chronic_db.store.connection import Row
from chronic_db.study.schema import Stationary
from chronic_db.subgroups.division import Subgroups
from chronic_db.survey.design import Design, Replicate, UnitSums


@dataclass(frozen=True)
class Fitted:
    """The fits of several runs. Along each array's first axis, all the chains of one run come before the next run's."""

    life: Chains | Generation  # by age group under the published method, and otherwise by year
    today: Floats  # (chains, periods, 2**n): the real population's prevalence
    surveyed: Floats  # (chains, modelled groups, 2**n): the survey's prevalence, after any smoothing and repair
    healthy: Floats  # (chains, periods): the share who are healthy in the survey, with no repair
    people: ChainPeople
    ratios: list[Ratios]  # each run's hazard ratios; empty if the model has none
    failed: Flags  # (runs, chains): those that could not be fitted


@dataclass(frozen=True)
class UnitCells:
    """The survey's totals in each cell, split by the units that replicates resample, so that they can be reweighted."""

    rows: Arrays
    sums: UnitSums

    def totals(self, column: str, multipliers: Floats | None = None) -> Floats:
        """Sum one column into cells, with each unit counted as many times as a replicate's `multipliers` say."""
        return self.sums.totals(self.rows[column], multipliers)


@dataclass(frozen=True)
class StationaryModel:
    """What every run of one study's stationary model shares, and the way to fit it. `prepare_stationary` makes one."""

    settings: Stationary
    timetable: Timetable
    scenarios: Scenarios
    scenario_ids: Ints  # the scenarios' numbers in the relation `scenario`
    chains: list[Row]
    people: ChainPeople  # in the survey itself
    subgroups: Subgroups | None
    gaps: Gaps
    weights: Floats  # (chains, modelled groups, 2**n): the survey's total weight in each cell
    people_per_weight: Floats  # (chains, modelled groups, 1): turns weights into effective counts
    unit_cells: UnitCells | None  # None without replicates
    service_cells: UnitCells | None  # sums to (chains, modelled groups and one for the older, 2**n, services)
    ratios: HazardRatios | None
    cause_rates: Floats | None  # (chains, ticks, n): deaths from each condition per person-year, under "cause"
    margin_rule: MarginRule | None  # None under "ras"
    linked_cells: LinkedCells | None  # where no wave shows the states

    @property
    def design(self) -> Design:
        return self.scenarios.evidence.design

    @property
    def names(self) -> list[str]:
        """The names of the model's conditions, in the order of their bits."""
        return self.scenarios.conditions

    @property
    def direction(self) -> Direction:
        """Which of the model's conditions the study says bring on which."""
        return Direction.of(self.scenarios.evidence.study, self.names)

    @property
    def is_everybody(self) -> Flags:
        """Whether each chain is that of everybody of its sex, and not of a subgroup."""
        return np.array([chain["subgroup"] == "all" for chain in self.chains])

    @property
    def years_in_first_group(self) -> Floats:
        """The years that one member of each chain's cohort lives in the first age group, by the life table."""
        return self.timetable.by_group(self.people.lived, axis=1)[:, 0] / self.people.lx[:, 0]

    def _everybody_in(self, runs: int) -> Ints:
        """For each chain of so many `runs`, give the number of the chain of everybody with the same run and sex.

        A chain is one sex of one subgroup, or of everybody. Chains are numbered through all the runs, so the result has
        the shape (runs * chains,).
        """
        sexes = [chain["sex"] for chain in self.chains]
        within_run = [sexes.index(sex) for sex in sexes]  # everybody's chain is the first of its sex
        first_of_run = len(self.chains) * np.arange(runs)
        return np.add.outer(first_of_run, within_run).ravel()

    def _people(self, run: Run) -> ChainPeople:
        """Give each chain's life table and size in one run. Only the subgroups' differ between runs."""
        if not self.subgroups:
            return self.people
        people, _ = chain_people(self.scenarios.evidence, self.subgroups, self.chains, self.timetable, run)
        return people

    def cell_weights(self, replicate: Replicate) -> Floats:
        """Give the total weight in each cell under one replicate; None is the survey. Shape (chains, groups, 2**n).

        A cell is the people of one chain (a subgroup and sex), age group and state. If the design does not resample,
        every replicate has the survey's own weights.
        """
        if replicate is None or not self.design.resamples:
            return self.weights
        assert self.unit_cells
        # Successive-difference weights can leave a thin cell below zero.
        return np.maximum(self.unit_cells.totals("weight", self.design.multipliers(replicate)), 0)

    def fit(self, runs: Sequence[Run]) -> Fitted:
        """Find the rates of onset and death of every chain (a subgroup and sex) in each of these runs.

        A run is the survey itself or a replicate of it. If the study says who dies, there is a `margin_rule`, and the
        fit goes by single years of age. Otherwise it is Denton and Spencer's as published, by age group. A chain that
        cannot be fitted is marked as `failed` in the result.
        """
        cells, failed = self._cell_shares(runs)
        people = ChainPeople.joined([self._people(run) for run in runs])
        ratios = [self.ratios.of(run.replicate, run.study) for run in runs] if self.ratios else []
        for number, run_ratios in enumerate(ratios):
            if np.isnan(run_ratios.overlap):  # this run's hazard ratios could not be estimated
                failed[number] = True

        modelled = self.timetable.modelled
        life: Chains | Generation
        if self.margin_rule:
            margins, surveyed = self.margin_rule.margins([run.replicate for run in runs], cells)
            life, today = self._fit_by_year(margins, self._ticks(runs, people, ratios), runs)
            healthy = _healthy_as_surveyed(margins, today)
            if self.margin_rule.year is None and self.settings.smooth:
                # The generation is then the survey's own age groups, so its prevalence is the survey's after repair.
                by_group = self.timetable.by_group(people.lived[..., None] * today, axis=1)
                surveyed = shares(by_group)[:, :modelled]
        else:
            life = fit_as_published(cells, people.lived, self.settings.smooth)
            today = life.prevalence
            surveyed = life.prevalence[:, :modelled]
            older_groups = today.shape[1] - modelled  # these are as healthy as the last modelled group
            # State 0 is that of having no condition.
            healthy = np.pad(cells[..., 0], [(0, 0), (0, older_groups)], mode="edge")

        unmet = life.unmet.any(axis=1).reshape(failed.shape)
        return Fitted(life, today, surveyed, healthy, people, ratios, failed | unmet)

    def _fit_by_year(self, margins: Margins, ticks: Ticks, runs: Sequence[Run]) -> tuple[Generation, Floats]:
        """Fit the yearly model as `fit_in_halves` does, and tell apart the deaths that come at a condition's onset.

        The fitted onset is the survivors'. So with f the share who are `fatal_at_onset`,

            hazard of sudden death = f / (1 - f) * fitted onset

        This gives the fitted generation, and the real population's share in each state (chains, ticks, 2**n).
        """
        fatal = self._by_tick("fatal_at_onset", runs)
        life, today = fit_in_halves(margins, ticks)
        if not fatal.any():
            return life, today
        if isinstance(ticks.who_dies, ByCause):
            # That fit gave all of a cause's deaths to its known cases, and so found all of its onset. The share that
            # kills at once is taken from those deaths, and the fit is made again for the survivors.
            sudden_rates = fatal * life.mean_onset / ticks.lengths[:, None]
            rates_of_cases = np.maximum(ticks.who_dies.rates - sudden_rates[ticks.who_dies.everybody], 0)
            who_dies = replace(ticks.who_dies, rates=rates_of_cases)
            life, today = fit_in_halves(margins, replace(ticks, who_dies=who_dies))
        odds = fatal / (1 - fatal)
        fatal_bits = np.flatnonzero(fatal.any(axis=(0, 1))).tolist()
        sudden = {bit: odds[..., bit, None] * life.onset[:, :, bit] for bit in fatal_bits}
        return replace(life, sudden=within_all_deaths(sudden, life.death)), today

    def _by_tick(self, key: Literal["recovery", "fatal_at_onset"], runs: Sequence[Run]) -> Floats:
        """Read each condition's value of a study `key` at the middle of each tick. Shape (runs * chains, ticks, n)."""
        by_run = [run.study.by_age(key, self.names, self.timetable.middles) for run in runs]
        return np.repeat(by_run, len(self.chains), axis=0)

    def _cell_shares(self, runs: Sequence[Run]) -> tuple[Floats, Flags]:
        """Give the share of each age group that is in each state, in each run, smoothed if the study says so.

        The shape is (runs * chains, modelled groups, 2**n). The second result (runs, chains) marks the chains that
        failed: their smoothing did not converge or, with no smoothing, one of their age groups is empty.
        """
        failed = np.zeros((len(runs), len(self.chains)), bool)
        # Where no wave asks about every condition, the shares are made up from each one's prevalence and their odds
        # ratios.
        if self.linked_cells:
            return self.linked_cells.shares(runs), failed
        weights = np.array([self.cell_weights(run.replicate) for run in runs])
        if not self.settings.smooth:
            failed = (weights.sum(axis=3) == 0).any(axis=2)
            _, failed_chains = np.nonzero(failed)
            weights[failed] = self.weights[failed_chains]  # the survey's stand in, so that the batch can go on
        # Smoothing needs to know how much evidence there is, so weights become effective numbers of respondents.
        counts = (weights * self.people_per_weight).reshape(-1, *self.weights.shape[1:])
        if not self.settings.smooth:
            return shares(counts), failed
        smoothed, converged = self._smoothed(counts, len(runs))
        return smoothed, ~converged.reshape(failed.shape)

    def _smoothed(self, counts: Floats, runs: int) -> tuple[Floats, Flags]:
        """Smooth the cells' effective `counts` over age, and give their shares and whether each chain's fit converged.

        `counts` and the shares have the shape (runs * chains, modelled groups, 2**n). Subgroups are fitted as
        departures from everybody of their sex, except under Denton and Spencer's published method, which has no
        `margin_rule`.
        """
        step = self.settings.step
        if not self.subgroups or not self.margin_rule:
            return smooth(counts, step)
        is_everybody = np.tile(self.is_everybody, runs)
        is_subgroup = ~is_everybody
        smoothed = np.zeros(counts.shape)
        converged = np.zeros(len(counts), bool)
        smoothed[is_everybody], converged[is_everybody] = smooth(counts[is_everybody], step)
        everybodys_shares = smoothed[self._everybody_in(runs)[is_subgroup]]
        smoothed[is_subgroup], converged[is_subgroup] = smooth(counts[is_subgroup], step, everybodys_shares)
        return smoothed, converged

    def _ticks(self, runs: Sequence[Run], people: ChainPeople, ratios: list[Ratios]) -> Ticks:
        """Gather everything but prevalence that the yearly fit needs, for every chain of these runs.

        A tick is the move from the middle of one year of age to the middle of the next. The first tick is half as long,
        and starts at the exact first age. `ratios` has each run's hazard ratios, and is empty if deaths go by cause.
        """
        timetable = self.timetable
        # These are the people at the exact first age, and then in the middle of each year of age.
        alive = np.column_stack([people.lx[:, 0], people.lived])
        survival = alive[:, 1:] / alive[:, :-1]
        # The last index picks the effect of having each condition, and not that of lacking it.
        effects = [Direction.of(run.study, self.names).effects(timetable.middles)[..., 1] for run in runs]

        # Recovery leaves too few people with a condition until its turn at onset, so that turn comes early. Only the
        # earlier stages of such a condition come before it.
        recovering = self.scenarios.evidence.study.recovering_bits(self.names)
        earlier_stages = [earlier for earlier, later in self.direction.required if later in recovering]
        going_first = [list(dict.fromkeys(earlier_stages)), recovering]
        return Ticks(
            lengths=timetable.lengths,
            survival=survival,
            who_dies=self._who_dies(ratios, len(runs), survival),
            order=order_of_turns(len(self.names), len(timetable.ages), going_first),
            direction=self.direction,
            effects=np.repeat(effects, len(self.chains), axis=0),
            recovery=self._by_tick("recovery", runs) * timetable.lengths[:, None],
            recovering=recovering,
            modelled=timetable.last_age + 1 - timetable.first_age,
            usual=usual_ages(timetable.first_age, timetable.last_age) - timetable.first_age,
        )

    def _who_dies(self, ratios: list[Ratios], runs: int, survival: Floats) -> WhoDies:
        """Give the rule that divides deaths among the states: each run's hazard `ratios`, or else deaths by cause.

        `survival` (runs * chains, ticks) is the life table's chance of living through each tick. A run's `overlap`
        trims the product of the ratios for people with several conditions.
        """
        chains = len(self.chains)
        if ratios:
            logs = np.repeat([run_ratios.logs(self.timetable.middles) for run_ratios in ratios], chains, axis=0)
            overlap = np.repeat([run_ratios.overlap for run_ratios in ratios], chains)
            return ByRatios(np.nan_to_num(logs), np.nan_to_num(overlap))  # a run that failed has NaN here
        assert self.cause_rates is not None
        return ByCause(
            rates=np.tile(self.cause_rates, (runs, 1, 1)),
            everybody=self._everybody_in(runs),
            lengths=self.timetable.lengths,
            all_deaths=-np.log(survival) / self.timetable.lengths,
        )


def _healthy_as_surveyed(margins: Margins, today: Floats) -> Floats:
    """Give the share with no condition at each age, as the survey has it before any repair. Shape (chains, periods).

    Up to the last age that respondents show, it is the share in the `margins`. After that it falls in proportion to the
    healthy share in the fitted prevalence, `today`.
    """
    surveyed = margins.today[..., 0]
    fitted = today[..., 0]
    chains = np.arange(len(today))
    last_shown = margins.shown - 1
    surveyed_over_fitted = ratio(surveyed[chains, last_shown], fitted[chains, last_shown])
    healthy = np.minimum(fitted * surveyed_over_fitted[:, None], 1)
    is_shown = np.arange(surveyed.shape[1]) <= last_shown[:, None]
    healthy[:, : surveyed.shape[1]][is_shown] = surveyed[is_shown]
    return healthy

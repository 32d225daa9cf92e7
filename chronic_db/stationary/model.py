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
    """The fits of several runs. Along each array's first axis, all the chains of one run come before the next."""

    life: Chains | Generation  # by age group under the published method, and otherwise by year
    today: Floats  # (chains, periods, 2**n): the real population's prevalence
    surveyed: Floats  # (chains, modelled groups, 2**n): the survey's prevalence, after any smoothing and repair
    healthy: Floats  # (chains, periods): the share who are healthy in the survey, with no repair
    people: ChainPeople
    ratios: list[Ratios]  # each run's
    failed: Flags  # (runs, chains)


@dataclass(frozen=True)
class UnitCells:
    """Rows by cell and unit, with the way to sum them into cells."""

    rows: Arrays
    sums: UnitSums

    def totals(self, column: str, multipliers: Floats | None = None) -> Floats:
        return self.sums.totals(self.rows[column], multipliers)


@dataclass(frozen=True)
class StationaryModel:
    settings: Stationary
    timetable: Timetable
    scenarios: Scenarios
    scenario_ids: Ints  # their numbers in the relation `scenario`
    chains: list[Row]
    people: ChainPeople  # in the survey itself
    subgroups: Subgroups | None
    gaps: Gaps
    weights: Floats  # (chains, modelled groups, 2**n)
    people_per_weight: Floats  # (chains, modelled groups, 1): turns weights into effective counts
    unit_cells: UnitCells | None  # None without replicates
    service_cells: UnitCells | None  # to (chains, modelled groups and one for the older, 2**n, services)
    ratios: HazardRatios | None
    cause_rates: Floats | None  # (chains, ticks, n)
    margin_rule: MarginRule | None  # None under "ras"
    linked_cells: LinkedCells | None  # where no wave shows the states

    @property
    def design(self) -> Design:
        return self.scenarios.evidence.design

    @property
    def names(self) -> list[str]:
        return self.scenarios.conditions

    @property
    def direction(self) -> Direction:
        return Direction.of(self.scenarios.evidence.study, self.names)

    def _everybody_in(self, runs: int) -> Ints:
        """For each chain of so many runs, the chain for `all` of its own run and sex. Those come first in a run."""
        sexes = [chain["sex"] for chain in self.chains]
        return np.add.outer(len(sexes) * np.arange(runs), [sexes.index(sex) for sex in sexes]).ravel()

    def _people(self, run: Run) -> ChainPeople:
        if not self.subgroups:
            return self.people
        return chain_people(self.scenarios.evidence, self.subgroups, self.chains, self.timetable, run)[0]

    def cell_weights(self, replicate: Replicate) -> Floats:
        if replicate is None or not self.design.resamples:
            return self.weights
        assert self.unit_cells
        # Successive-difference weights can leave a thin cell below zero.
        return np.maximum(self.unit_cells.totals("weight", self.design.multipliers(replicate)), 0)

    def fit(self, runs: Sequence[Run]) -> Fitted:
        replicates, modelled = [run.replicate for run in runs], self.timetable.modelled
        cells, failed = self._cell_shares(runs)
        people = ChainPeople.joined([self._people(run) for run in runs])
        lived = people.lived
        ratios = [self.ratios.of(run.replicate, run.study) for run in runs] if self.ratios else []
        failed |= np.array([np.isnan(one.overlap) for one in ratios] or [False])[:, None]
        life: Chains | Generation
        if self.margin_rule:
            margins, surveyed = self.margin_rule.margins(replicates, cells)
            life, today = self._fit_by_year(margins, self._ticks(runs, people, ratios), runs)
            healthy = _healthy_as_surveyed(margins, today)
            if self.margin_rule.year is None and self.settings.smooth:  # the generation is the survey's age groups
                surveyed = shares(self.timetable.by_group(lived[..., None] * today, axis=1))[:, :modelled]
        else:
            life = fit_as_published(cells, lived, self.settings.smooth)
            today, surveyed = life.prevalence, life.prevalence[:, :modelled]
            healthy = np.pad(cells[..., 0], [(0, 0), (0, today.shape[1] - modelled)], mode="edge")
        return Fitted(
            life, today, surveyed, healthy, people, ratios, failed | life.unmet.any(axis=1).reshape(failed.shape)
        )

    def _fit_by_year(self, margins: Margins, ticks: Ticks, runs: Sequence[Run]) -> tuple[Generation, Floats]:
        fatal = self._by_tick("fatal_at_onset", runs)
        life, today = fit_in_halves(margins, ticks)
        if not fatal.any():
            return life, today
        if isinstance(ticks.who_dies, ByCause):
            # That fit gave all of a cause's deaths to its known cases, and so found all of its onset. The share that
            # kills at once is taken from those deaths, and the fit is made again for the survivors.
            at_once = (fatal * life.mean_onset / ticks.lengths[:, None])[ticks.who_dies.everybody]
            who_dies = replace(ticks.who_dies, rates=np.maximum(ticks.who_dies.rates - at_once, 0))
            life, today = fit_in_halves(margins, replace(ticks, who_dies=who_dies))
        odds, killing = fatal / (1 - fatal), map(int, np.flatnonzero(fatal.any(axis=(0, 1))))
        sudden = {bit: odds[..., bit, None] * life.onset[:, :, bit] for bit in killing}
        return replace(life, sudden=within_all_deaths(sudden, life.death)), today

    def _by_tick(self, key: Literal["recovery", "fatal_at_onset"], runs: Sequence[Run]) -> Floats:
        """Shape (runs * chains, ticks, n)."""
        by_run = [run.study.by_age(key, self.names, self.timetable.middles) for run in runs]
        return np.repeat(by_run, len(self.chains), axis=0)

    def _cell_shares(self, runs: Sequence[Run]) -> tuple[Floats, Flags]:
        """Shape (replicates * chains, modelled groups, 2**n); and the chains (replicates, chains) that have none."""
        if self.linked_cells:
            return self.linked_cells.shares(runs), np.zeros((len(runs), len(self.chains)), bool)
        weights = np.array([self.cell_weights(run.replicate) for run in runs])
        failed = (weights.sum(axis=3) == 0).any(axis=2) & (not self.settings.smooth)
        weights[failed] = self.weights[np.nonzero(failed)[1]]
        counts = (weights * self.people_per_weight).reshape(-1, *self.weights.shape[1:])
        if not self.settings.smooth:
            return shares(counts), failed
        smoothed, converged = self._smoothed(counts, len(runs))
        return smoothed, failed | ~converged.reshape(failed.shape)

    def _smoothed(self, counts: Floats, runs: int) -> tuple[Floats, Flags]:
        """Subgroups borrow from everybody, except under the published method."""
        if not self.subgroups or not self.margin_rule:
            return smooth(counts, self.settings.step)
        everybody = self._everybody_in(runs)
        is_whole = everybody == np.arange(len(counts))
        smoothed, converged = np.zeros(counts.shape), np.zeros(len(counts), bool)
        smoothed[is_whole], converged[is_whole] = smooth(counts[is_whole], self.settings.step)
        around = smoothed[everybody[~is_whole]]
        smoothed[~is_whole], converged[~is_whole] = smooth(counts[~is_whole], self.settings.step, around)
        return smoothed, converged

    def _ticks(self, runs: Sequence[Run], people: ChainPeople, ratios: list[Ratios]) -> Ticks:
        timetable = self.timetable
        alive = np.column_stack([people.lx[:, 0], people.lived])
        survival = alive[:, 1:] / alive[:, :-1]
        effects = [Direction.of(run.study, self.names).effects(timetable.middles)[..., 1] for run in runs]
        recovering = self.scenarios.evidence.study.recovering_bits(self.names)
        # Recovery leaves too few people with a condition until its turn at onset, so that turn comes first.
        earlier = [bit for bit, later in self.direction.required if later in recovering]
        return Ticks(
            lengths=timetable.lengths,
            survival=survival,
            who_dies=self._who_dies(ratios, len(runs), survival),
            order=order_of_turns(len(self.names), len(timetable.ages), [list(dict.fromkeys(earlier)), recovering]),
            direction=self.direction,
            effects=np.repeat(effects, len(self.chains), axis=0),
            recovery=self._by_tick("recovery", runs) * timetable.lengths[:, None],
            recovering=recovering,
            modelled=timetable.last_age + 1 - timetable.first_age,
            usual=usual_ages(timetable.first_age, timetable.last_age) - timetable.first_age,
        )

    def _who_dies(self, ratios: list[Ratios], runs: int, survival: Floats) -> WhoDies:
        count = len(self.chains)
        if ratios:
            logs = np.repeat([one.logs(self.timetable.middles) for one in ratios], count, axis=0)
            overlap = np.repeat([one.overlap for one in ratios], count)
            return ByRatios(np.nan_to_num(logs), np.nan_to_num(overlap))
        assert self.cause_rates is not None
        lengths, by_cause = self.timetable.lengths, np.tile(self.cause_rates, (runs, 1, 1))
        return ByCause(by_cause, self._everybody_in(runs), lengths, -np.log(survival) / lengths)


def _healthy_as_surveyed(margins: Margins, today: Floats) -> Floats:
    """The surface's share, as far as respondents show it. After that it falls as the model's does."""
    chains, last = np.arange(len(today)), margins.shown - 1
    surveyed, modelled = margins.today[..., 0], today[..., 0]
    healthy = np.minimum(modelled * ratio(surveyed[chains, last], modelled[chains, last])[:, None], 1)
    is_shown = np.arange(surveyed.shape[1]) <= last[:, None]
    healthy[:, : surveyed.shape[1]][is_shown] = surveyed[is_shown]
    return healthy

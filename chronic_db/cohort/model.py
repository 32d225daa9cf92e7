"""The cohort model of one study: every figure that gets an interval, for the survey itself or for a replicate."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from chronic_db.cohort.estimate import estimator
from chronic_db.cohort.estimate.estimator import Estimate
from chronic_db.cohort.estimate.fatality import DeathRates
from chronic_db.cohort.estimate.grid import Grid, PointShares
from chronic_db.cohort.estimate.linked_points import linked_shares
from chronic_db.cohort.estimate.marginal import Marginal
from chronic_db.cohort.estimate.points import PointWeights, point_shares
from chronic_db.cohort.forecast.drivers import Drivers, forecast_drivers
from chronic_db.cohort.forecast.opening import opening_states
from chronic_db.cohort.forecast.people import Forecast, Forecaster, Tallies
from chronic_db.cohort.forecast.person_years import forecast_ledger
from chronic_db.cohort.forecast.propagate import Opening
from chronic_db.cohort.forecast.rates import forecast_moments
from chronic_db.cohort.forecast.services import ServiceUse
from chronic_db.cohort.future import Future, static_forecast
from chronic_db.cohort.measures import budget, standardised, yearly_measures
from chronic_db.constants import OLDEST
from chronic_db.evidence import Evidence
from chronic_db.mortality.hazards import HazardRatios
from chronic_db.policy.direction import Direction
from chronic_db.policy.factors import Factors, Scenarios
from chronic_db.policy.ledger import Ledger, state_health
from chronic_db.policy.run import CHANGE, GAINS, LIFETIME_GAINS, LOG_HAZARD_RATIOS, TOTAL, Figures, Run
from chronic_db.policy.valuation import Values, gains, valued
from chronic_db.prevalence.curves import Curves
from chronic_db.prevalence.linked import Linked
from chronic_db.prevalence.surfaces import Surfaces
from chronic_db.states import Arrays, Flags, Floats, Ints
from chronic_db.store.workspace import Workspace
from chronic_db.study.schema import Cohort, Study
from chronic_db.subgroups.division import Subgroups
from chronic_db.survey.design import Design, Replicate

BUDGET = "budget"  # the name of a figure for both sexes, as `measures.budget` gives it


@dataclass(frozen=True)
class OneSex:
    """What does not change between replicates."""

    sex: str
    chosen: Flags  # its points
    grid: Grid
    deaths: DeathRates
    future: Future
    services: ServiceUse | None
    lived: Floats  # (ages, years) of the grid: the population in the years of `rates_from`, and 0 in the others


@dataclass(frozen=True)
class SexResult:
    """What one run gives for one sex."""

    estimate: Estimate
    drivers: Drivers
    opening: Opening
    factors: Factors  # the scenarios', at `forecast_moments`
    forecast: Forecast  # to the 1 January on which the last year ends, or the last life does
    ledger: Ledger
    values: Values


@dataclass(frozen=True)
class CohortModel:
    evidence: Evidence
    settings: Cohort
    points: Arrays
    weights: PointWeights
    sexes: list[OneSex]
    scenarios: Scenarios
    ratios: HazardRatios | None
    surfaces: Surfaces | None  # None for the estimator as published
    linked: Linked | None  # where no wave shows the states
    boost: Floats  # (n,): what raises each condition to its outside total
    subgroups: Subgroups | None  # None also for the estimator as published
    rough: bool = False  # see `roughly`

    def roughly(self) -> "CohortModel":
        """With yearly cycles and a rough forecast: far faster, and as good for how far a replicate moves."""
        return replace(self, settings=self.settings.model_copy(update={"cycle_months": 12}), rough=True)

    @property
    def design(self) -> Design:
        return self.evidence.design

    @property
    def names(self) -> list[str]:
        return self.evidence.study.bit_order

    @property
    def subgroup_names(self) -> list[str]:
        """Those that have anybody of a modelled sex."""
        return list(dict.fromkeys(name for name, _ in self.scenarios.groups if name != "all"))

    @property
    def years(self) -> Ints:
        return np.arange(self.settings.start, self.settings.until + 1)

    @property
    def span(self) -> tuple[int, int]:
        return self.settings.start, self.settings.until

    @property
    def follows_for_life(self) -> bool:
        """Whether the people are followed past the last year, to the end of their lives. That takes longer."""
        return self.evidence.study.appraises and bool(self.evidence.study.scenarios or self.evidence.study.alternatives)

    def sums(self, workspace: Workspace, run: Run) -> PointShares:
        if self.linked:
            workspace.create_empty("point_count")
            return linked_shares(self.linked, self.points, run)
        counts = self.weights.counts(self.design.multipliers(run.replicate))
        return point_shares(workspace, counts, self.points, len(self.names))

    def marginal(
        self, one: OneSex, surfaces: Surfaces | None, curves: Curves | None, study: Study | None = None
    ) -> Marginal | None:
        """`study` is a run's own, if its assumed numbers differ."""
        if not surfaces or not curves:
            return None
        last = int(one.grid.ages[-1])
        telling = surfaces.oldest_telling(one.sex, last)
        study, middles = study or self.evidence.study, np.arange(OLDEST + 1) + 0.5
        return Marginal(
            curves=curves,
            sex=one.sex,
            boost=self.boost,
            direction=Direction.of(study, self.names),
            youngest=int(surfaces.terms.youngest),
            oldest=int(telling) - 1,
            has_older=telling > last + 1,
            recovery=study.by_age("recovery", self.names, middles),
            fatal=study.by_age("fatal_at_onset", self.names, middles),
            recovering=study.recovering_bits(self.names),
        )

    def results(self, sums: PointShares, run: Run) -> list[SexResult]:
        """Estimate and forecast the whole population, one sex at a time."""
        curves = self.surfaces.of(run.replicate)["all"] if self.surfaces else None
        ratios = self.ratios.of(run.replicate, run.study) if self.ratios else None
        direction, found = Direction.of(run.study, self.names), []
        for group, one in enumerate(self.sexes):
            deaths, marginal = replace(one.deaths, ratios=ratios), self.marginal(one, self.surfaces, curves, run.study)
            estimate = estimator.estimate(one.grid, sums.at(one.chosen), deaths, marginal, direction)
            found.append(self.result(one, estimate, run, group))
        return found

    def result(self, one: OneSex, estimate: Estimate, run: Run, group: int) -> SexResult:
        """Forecast one of the scenarios' groups from its estimate, and put a value on that."""
        settings, course, sizes = self.settings, one.future.course, one.future.sizes
        drivers = forecast_drivers(estimate, settings.rates_from[0], settings.rates_from[1], settings)
        opening = opening_states(estimate, drivers, one.grid.span[1], settings.start, course.on_onset)
        if self.follows_for_life:
            course = course.held_for(OLDEST + 1 - drivers.rates.first_age)
        usual = drivers.states if settings.future_life_tables else None
        forecaster = Forecaster(drivers.rates, opening, course, usual, state_health(run.study, self.names), self.rough)
        immigrants = forecaster.immigrants(sizes) if sizes.target and len(self.scenarios.names) > 1 else None
        moments = forecast_moments(drivers.rates.first_age, self.span, len(course.on_onset), immigrants)
        factors = self.scenarios.factors(run, group, moments)
        forecast = forecaster.forecast(factors, sizes, immigrants)
        ledger = self.ledger(one, forecast.tallies, run.replicate)
        return SexResult(
            estimate, drivers, opening, factors, forecast, ledger, valued(run, self.scenarios, group, ledger)
        )

    def ledger(self, one: OneSex, tallies: Tallies, replicate: Replicate) -> Ledger:
        if not one.services:
            return forecast_ledger(tallies, lambda years, _: np.zeros((*years.shape, 0)), self.span)
        use = partial(one.services.amounts, self.design.multipliers(replicate))
        return forecast_ledger(tallies, use, self.span)

    def measures(self, result: SexResult, run: Run) -> dict[str, Floats]:
        return yearly_measures(run.study, len(self.years), result.forecast.tallies, result.ledger, result.values)

    def totals(self, result: SexResult, run: Run) -> Floats:
        """The measures of `forecast_total`. Shape (scenarios, years, measures)."""
        return np.stack(list(self.measures(result, run).values()), axis=-1)

    def static_totals(self, one: OneSex, result: SexResult, group: int) -> Floats:
        """The same in the static forecast, which has only the baseline."""
        survey = Run(None, self.evidence.study)
        static = static_forecast(one.future, result.forecast.tallies.first(len(self.years) + 1))
        ledger = self.ledger(one, static, None)
        values = valued(survey, self.scenarios, group, ledger)
        as_result = replace(result, forecast=replace(result.forecast, tallies=static), ledger=ledger, values=values)
        return self.totals(as_result, survey)

    def gains(self, result: SexResult) -> Figures:
        """One group's part of the figures that the appraisal needs."""
        gained = {GAINS: gains({name: by_year[:, : len(self.years)] for name, by_year in result.values.items()})}
        if self.follows_for_life:
            gained[LIFETIME_GAINS] = gains(result.values)
        return gained

    def figures(self, results: list[SexResult], run: Run) -> Figures:
        """Gather the whole population's figures. The key of one sex's figure is its name and the sex."""
        figures: Figures = {}
        years = len(self.years)
        for one, result in zip(self.sexes, results):
            tallies = result.forecast.tallies
            incidence = result.estimate.mean_incidence()
            free = one.lived[..., None] * (1 - result.estimate.prevalence)
            figures |= {
                ("incidence", one.sex): incidence,
                ("overall_incidence", one.sex): (incidence * free).sum(axis=(0, 1)) / free.sum(axis=(0, 1)),
                ("fatality", one.sex): result.estimate.fatality.added,
                ("cases", one.sex): tallies.cases[:, :years],
                ("by_count", one.sex): tallies.by_count[:, :years],
                ("use", one.sex): result.ledger.use[:, :years].sum(axis=2),
                ("standardised", one.sex): standardised(one.grid.ages, years, tallies),
            }
        figures["standardised", "both"] = np.mean([figures["standardised", one.sex] for one in self.sexes], axis=0)
        if ratios := results[0].estimate.deaths.ratios:
            figures[LOG_HAZARD_RATIOS] = ratios.logs(self.ratio_ages + 0.5)
        total = np.sum([self.totals(result, run) for result in results], axis=0)
        spending = np.sum([budget(years, result.values) for result in results], axis=0)
        return figures | {TOTAL: total, CHANGE: total - total[0], BUDGET: spending}

    @property
    def ratio_ages(self) -> Ints:
        """The ages at which hazard ratios are reported."""
        return np.arange(self.evidence.study.age_span[0], OLDEST + 1)

    @property
    def ages(self) -> dict[str, np.ndarray]:
        """The ages of each sex's forecast."""
        return {one.sex: np.arange(one.grid.ages[0], OLDEST + 1) for one in self.sexes}

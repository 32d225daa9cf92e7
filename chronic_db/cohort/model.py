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
from chronic_db.study.schema import Cohort, Study
from chronic_db.subgroups.division import Subgroups
from chronic_db.survey.design import Design, Replicate

BUDGET = "budget"  # the name of a figure for both sexes, as `measures.budget` gives it


@dataclass(frozen=True)
class OneSex:
    """One sex's inputs to the model, which do not change between replicates."""

    sex: str
    chosen: Flags  # which of the model's points are of this sex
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
    """A study's cohort model, ready to run on the survey itself or on a replicate. `prepare_cohort` makes it.

    A group is one sex of everybody or of one subgroup. Groups are numbered as in `scenarios.groups`, everybody's first.
    """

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
        """Give this model with yearly cycles and a rough forecast.

        A rough forecast works in single precision, and follows only some birth cohorts, filling in those between. That
        is far faster, and shows just as well how far a replicate moves the figures.
        """
        return replace(self, settings=self.settings.model_copy(update={"cycle_months": 12}), rough=True)

    @property
    def design(self) -> Design:
        return self.evidence.design

    @property
    def names(self) -> list[str]:
        """List the conditions' names, in the order of their bits."""
        return self.evidence.study.bit_order

    @property
    def subgroup_names(self) -> list[str]:
        """List the subgroups that have anybody of a modelled sex."""
        return list(dict.fromkeys(name for name, _ in self.scenarios.groups if name != "all"))

    @property
    def years(self) -> Ints:
        return np.arange(self.settings.start, self.settings.until + 1)

    @property
    def span(self) -> tuple[int, int]:
        return self.settings.start, self.settings.until

    @property
    def follows_for_life(self) -> bool:
        """Say whether the people are followed past the last year, to the end of their lives.

        That takes longer, so it is done only for a study that appraises scenarios of its own.
        """
        study = self.evidence.study
        return study.appraises and bool(study.scenarios or study.alternatives)

    def counts(self, run: Run) -> Arrays:
        """Give one run's survey weight by point and state, before any condition is raised to an outside total."""
        return self.weights.counts(self.design.multipliers(run.replicate))

    def sums(self, cells: Arrays, run: Run) -> PointShares:
        """Give one run's shares in each state at each point, which is a wave, sex and reported age.

        They come from its `cells`, which are its `counts` after any raising. Where no wave asks about every condition,
        they are instead `linked` together from each condition's own prevalence and each pair's odds ratio.
        """
        if self.linked:
            return linked_shares(self.linked, self.points, run)
        return point_shares(cells, self.points, len(self.names))

    def marginal(
        self, one_sex: OneSex, surfaces: Surfaces | None, curves: Curves | None, study: Study | None = None
    ) -> Marginal | None:
        """Gather one sex's prevalence `curves` with each condition's recovery and death at onset.

        `surfaces` are the fits of prevalence over age and time, and say at which ages onset can be read. The estimator
        as Kasajima and others published it has none, and gets None. Pass a run's `study` if its assumed numbers differ
        from the survey's.
        """
        if not surfaces or not curves:
            return None
        last_age = int(one_sex.grid.ages[-1])
        shown_up_to = surfaces.oldest_telling(one_sex.sex, last_age)
        study = study or self.evidence.study
        middle_ages = np.arange(OLDEST + 1) + 0.5
        return Marginal(
            curves=curves,
            sex=one_sex.sex,
            boost=self.boost,
            direction=Direction.of(study, self.names),
            youngest=int(surfaces.terms.youngest),
            oldest=int(shown_up_to) - 1,
            has_older=shown_up_to > last_age + 1,
            recovery=study.by_age("recovery", self.names, middle_ages),
            fatal=study.by_age("fatal_at_onset", self.names, middle_ages),
            recovering=study.recovering_bits(self.names),
        )

    def results(self, sums: PointShares, run: Run) -> list[SexResult]:
        """Estimate and forecast the whole population, one sex at a time.

        `sums` are the run's shares in each state at each wave, sex and reported age. The prevalence curves and hazard
        ratios are those of the same run.
        """
        curves = self.surfaces.of(run.replicate)["all"] if self.surfaces else None
        ratios = self.ratios.of(run.replicate, run.study) if self.ratios else None
        direction = Direction.of(run.study, self.names)
        results = []
        for group, one_sex in enumerate(self.sexes):
            deaths = replace(one_sex.deaths, ratios=ratios)
            marginal = self.marginal(one_sex, self.surfaces, curves, run.study)
            estimate = estimator.estimate(one_sex.grid, sums.at(one_sex.chosen), deaths, marginal, direction)
            results.append(self.result(one_sex, estimate, run, group))
        return results

    def result(self, one_sex: OneSex, estimate: Estimate, run: Run, group: int) -> SexResult:
        """Forecast one group from its estimate under every scenario, and value its health and costs.

        `group` is the place of its subgroup and sex in `scenarios.groups`.
        """
        settings, course, sizes = self.settings, one_sex.future.course, one_sex.future.sizes
        drivers = forecast_drivers(estimate, settings.rates_from[0], settings.rates_from[1], settings)
        first_age = drivers.rates.first_age
        last_wave = one_sex.grid.span[1]
        opening = opening_states(estimate, drivers, last_wave, settings.start, course.on_onset)
        if self.follows_for_life:
            course = course.held_for(OLDEST + 1 - first_age)  # until the last entrants have died
        # To meet each future life table, the forecast needs the mix of states for which its death rates were solved.
        usual = drivers.states if settings.future_life_tables else None
        forecaster = Forecaster(drivers.rates, opening, course, usual, state_health(run.study, self.names), self.rough)

        # Immigrants had no part in any scenario, so they dilute its effect. The baseline alone has no need of them.
        immigrants = None
        if sizes.target and len(self.scenarios.names) > 1:
            immigrants = forecaster.immigrants(sizes)
        moments = forecast_moments(first_age, self.span, len(course.on_onset), immigrants)
        factors = self.scenarios.factors(run, group, moments)
        forecast = forecaster.forecast(factors, sizes, immigrants)

        ledger = self.ledger(one_sex, forecast.tallies, run.replicate)
        values = valued(run, self.scenarios, group, ledger)
        return SexResult(estimate, drivers, opening, factors, forecast, ledger, values)

    def ledger(self, one_sex: OneSex, tallies: Tallies, replicate: Replicate) -> Ledger:
        """Turn a forecast's people into person-years, events and use of services, under one replicate's weights."""
        if not one_sex.services:
            return forecast_ledger(tallies, lambda years, _: np.zeros((*years.shape, 0)), self.span)
        use = partial(one_sex.services.amounts, self.design.multipliers(replicate))
        return forecast_ledger(tallies, use, self.span)

    def measures(self, result: SexResult, run: Run) -> dict[str, Floats]:
        """Give one group's measures of `forecast_total` by name, each of shape (scenarios, years)."""
        return yearly_measures(run.study, len(self.years), result.forecast.tallies, result.ledger, result.values)

    def totals(self, result: SexResult, run: Run) -> Floats:
        """Give one group's measures of `forecast_total` as one array. Shape (scenarios, years, measures)."""
        return np.stack(list(self.measures(result, run).values()), axis=-1)

    def static_totals(self, one_sex: OneSex, result: SexResult, group: int) -> Floats:
        """Give one group's measures if health at each age stayed as on the first day. Shape (1, years, measures)."""
        survey = Run(None, self.evidence.study)
        static = static_forecast(one_sex.future, result.forecast.tallies.first(len(self.years) + 1))
        ledger = self.ledger(one_sex, static, None)
        values = valued(survey, self.scenarios, group, ledger)
        as_result = replace(result, forecast=replace(result.forecast, tallies=static), ledger=ledger, values=values)
        return self.totals(as_result, survey)

    def gains(self, result: SexResult) -> Figures:
        """Give each scenario's gains for one group: within the forecast, and for life if it is followed so far."""
        within_forecast = {name: by_year[:, : len(self.years)] for name, by_year in result.values.items()}
        gained = {GAINS: gains(within_forecast)}
        if self.follows_for_life:
            gained[LIFETIME_GAINS] = gains(result.values)
        return gained

    def figures(self, results: list[SexResult], run: Run) -> Figures:
        """Gather the whole population's figures. The key of one sex's figure is its name and the sex."""
        figures: Figures = {}
        years = len(self.years)
        for one_sex, result in zip(self.sexes, results):
            tallies = result.forecast.tallies
            incidence = result.estimate.mean_incidence()
            # `lived` is 0 outside the years of `rates_from`, so the overall incidence is for those years alone.
            years_free = one_sex.lived[..., None] * (1 - result.estimate.prevalence)
            new_cases = (incidence * years_free).sum(axis=(0, 1))
            figures |= {
                ("incidence", one_sex.sex): incidence,
                ("overall_incidence", one_sex.sex): new_cases / years_free.sum(axis=(0, 1)),
                ("fatality", one_sex.sex): result.estimate.fatality.added,
                ("cases", one_sex.sex): tallies.cases[:, :years],
                ("by_count", one_sex.sex): tallies.by_count[:, :years],
                ("use", one_sex.sex): result.ledger.use[:, :years].sum(axis=2),
                ("standardised", one_sex.sex): standardised(one_sex.grid.ages, years, tallies),
            }
        standardised_by_sex = [figures["standardised", one_sex.sex] for one_sex in self.sexes]
        figures["standardised", "both"] = np.mean(standardised_by_sex, axis=0)
        ratios = results[0].estimate.deaths.ratios  # both sexes have the same
        if ratios:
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
        return {one_sex.sex: np.arange(one_sex.grid.ages[0], OLDEST + 1) for one_sex in self.sexes}

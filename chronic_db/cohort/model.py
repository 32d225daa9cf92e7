"""The cohort model of one study: every figure that gets an interval, for the survey itself or for a replicate."""

from dataclasses import dataclass, replace

import numpy as np

from chronic_db.cohort.estimator import Deaths, Estimate
from chronic_db.cohort.forecast import Forecast, forecast
from chronic_db.cohort.layout import Layout, Sums
from chronic_db.cohort.outlook import Outlook, outlook
from chronic_db.cohort.rates import Changes
from chronic_db.cohort.services import ServiceUse
from chronic_db.cohort.surveys import modelled_sexes, sums_of, write_points
from chronic_db.constants import OLDEST
from chronic_db.errors import InputError
from chronic_db.evidence import Evidence
from chronic_db.inputs.actuarial import mean_of
from chronic_db.mortality.hazards import HazardRatios
from chronic_db.mortality.ratios import Ratios
from chronic_db.states import Arrays, Flags, Floats
from chronic_db.store.workspace import Workspace
from chronic_db.study.schema import Cohort
from chronic_db.uncertainty.design import Replicate, UnitSums

Figures = dict[tuple[str, str], Floats]  # by what they are, and sex ("" for both)


@dataclass(frozen=True)
class OneSex:
    """What does not change between replicates."""

    sex: str
    chosen: Flags  # its points
    layout: Layout
    deaths: Deaths
    present: Floats
    entrants: Floats
    services: ServiceUse | None


@dataclass(frozen=True)
class Result:
    """One sex's, in the survey or a replicate."""

    estimate: Estimate
    outlook: Outlook
    start: Floats
    forecast: Forecast


class Model:
    def __init__(self, workspace: Workspace, evidence: Evidence, settings: Cohort) -> None:
        self.evidence, self.settings, self.design = evidence, settings, evidence.design
        self.names = evidence.study.bit_order
        self.years = np.arange(settings.start, settings.until + 1)
        self.points = write_points(workspace, evidence, settings)
        self.scenarios = [row for row in workspace.rows("scenario") if row["in_cohort"]]
        changes = workspace.rows("scenario_change")
        self._changes = [[row for row in changes if row["scenario_id"] == one["scenario_id"]] for one in self.scenarios]
        rows = workspace.arrays("unit_point")
        cells, index = np.unique(rows["point"].astype(np.int64) << len(self.names) | rows["mask"], return_inverse=True)
        self._cells = {"point": cells >> len(self.names), "mask": cells % 2 ** len(self.names)}
        self._weights, self._units = rows["weight"], UnitSums(index, rows["unit"], (len(cells),))
        hazard = evidence.study.cohort_mortality == "hazard"
        self.ratios = (
            HazardRatios(workspace, evidence.study, evidence.inputs, self.names, self.design) if hazard else None
        )
        self.sexes = [self._one_sex(workspace, sex) for sex in modelled_sexes(evidence, settings)]

    def _one_sex(self, workspace: Workspace, sex: str) -> OneSex:
        first, last = self.settings.ages_by_sex[sex]
        chosen = self.points["sex"] == sex
        layout = Layout(select(self.points, chosen), first, last)
        services = None
        if count := len(self.evidence.study.services):
            rows = workspace.arrays("unit_point_service", sex=sex)
            for number, name in enumerate(self.evidence.study.services):
                if number not in rows["service_id"]:
                    place = self.evidence.inputs.place(f"[services] {name}")
                    raise InputError(
                        f"{place}: it is null for all {sex}s aged {first} to {last}. Make it 0, or remove it."
                    )
            services = ServiceUse(rows, count, len(self.names), first)
        return OneSex(
            sex, chosen, layout, self.deaths(sex, layout), *self._cohort_sizes(workspace, sex, first), services
        )

    def deaths(self, sex: str, layout: Layout) -> Deaths:
        # A last wave on 1 January brings in a year of which it has seen nothing: its table may be lacking.
        life, years = self.evidence.life["all"], [int(year) for year in layout.years]
        all_cause = np.column_stack([life.of_year(sex, year, quiet=year >= layout.span[1]).rate for year in years])
        if self.ratios:
            return Deaths(all_cause, None, None)
        by_cause = [self.evidence.cause_rates(sex, year if year < layout.span[1] else year - 1) for year in years]
        return Deaths(all_cause, np.stack(by_cause, axis=1), None)

    def _cohort_sizes(self, workspace: Workspace, sex: str, first: int) -> tuple[Floats, Floats]:
        """The people at each modelled age at the start; and the younger, aged forward by the life table."""
        population, settings = self.evidence.population, self.settings
        assert population
        population.require(sex, [settings.start], "the start of the forecast")
        people = population.covering(sex, settings.start, *settings.ages_by_sex[sex])
        if np.isnan(people[99]):
            oldest = np.flatnonzero(~np.isnan(people))[-1]
            workspace.warn(
                "population_ages",
                f"{sex}s",
                f"The population has nobody over {oldest}, so the forecast starts with none.",
            )
        years = range(settings.rates_from[0], settings.rates_from[1] + 1)
        table = mean_of([self.evidence.life["all"].of_year(sex, year, quiet=True) for year in years])
        entrants = [people[first]]
        for age in range(first - 1, first - len(self.years), -1):
            if age >= 0 and not np.isnan(people[age]):
                entrants.append(people[age] * table.person_years[first] / table.person_years[age])
                continue
            message = (
                f"The population has nobody young enough to reach {first} from {settings.start + len(entrants)} on,"
                " so the last cohort's size repeats."
            )
            workspace.note("entrants", f"{sex}s", message)
            entrants += entrants[-1:] * (len(self.years) - len(entrants))
            break
        return np.nan_to_num(people[first:]), np.array(entrants[1:])

    def sums(self, workspace: Workspace, replicate: Replicate) -> Sums:
        weights = self._units.totals(self._weights, self.design.multipliers(replicate))
        counts = select(self._cells | {"weight": weights}, weights > 0)
        return sums_of(workspace, counts, self.points, len(self.names))

    def result(self, one: OneSex, sums: Sums, ratios: Ratios | None, together: bool) -> Result:
        own = sums.at(one.chosen)
        estimate = Estimate(one.layout, own, replace(one.deaths, ratios=ratios), self.settings.calibrate)
        ahead = outlook(estimate, self.settings.rates_from[0], self.settings.rates_from[1], self.settings)
        start = ahead.start(one.layout.wave(own, one.layout.span[1]))
        scenarios = [Changes(rows, one.sex, self.settings.start) for rows in self._changes]
        return Result(
            estimate, ahead, start, forecast(ahead.rates, start, one.present, one.entrants, scenarios, together)
        )

    def figures(self, results: list[Result], replicate: Replicate) -> Figures:
        figures: Figures = {}
        totals = []
        for one, result in zip(self.sexes, results):
            cases, by_count = result.forecast.cases, result.forecast.by_count
            use = np.zeros((*cases.shape[:2], 0))
            if one.services:
                use = one.services.amounts(self.design.multipliers(replicate), by_count.sum(axis=-1), cases)
            figures |= {
                ("incidence", one.sex): result.estimate.by_year(),
                ("fatality", one.sex): result.estimate.fatality,
                ("cases", one.sex): cases,
                ("by_count", one.sex): by_count,
                ("use", one.sex): use,
            }
            totals.append(np.stack(list(self.measures(cases.sum(axis=2), by_count.sum(axis=2), use).values()), axis=-1))
        total = np.sum(totals, axis=0)
        return figures | {("total", ""): total, ("change", ""): total - total[0]}

    def measures(self, cases: Floats, by_count: Floats, use: Floats) -> dict[str, Floats]:
        """The measures of `forecast_total`, from arrays shaped (..., years, conditions or counts or services)."""
        study = self.evidence.study
        measures = {"persons": by_count.sum(axis=-1), "healthy": by_count[..., 0]}
        if len(self.names) > 1:
            measures["several"] = by_count[..., 2:].sum(axis=-1)
        measures |= {f"cases_of_{name}": cases[..., bit] for bit, name in enumerate(self.names)}
        measures |= {f"use_of_{name}": use[..., number] for number, name in enumerate(study.services)}
        discount = (1 + study.economics.discount_rate) ** -(self.years - self.years[0] + 0.5)
        prices = [study.conditions[name].annual_cost for name in self.names]
        costs = {}
        if any(price is not None for price in prices):
            costs["condition_cost"] = cases @ [price or 0 for price in prices] * discount
        if study.economics.unit_costs:
            costs["service_cost"] = (
                use @ [study.economics.unit_costs.get(name, 0) for name in study.services] * discount
            )
        return measures | costs | ({"cost": np.sum(list(costs.values()), axis=0)} if costs else {})

    @property
    def ages(self) -> dict[str, np.ndarray]:
        """The ages of each sex's forecast."""
        return {one.sex: np.arange(one.layout.ages[0], OLDEST + 1) for one in self.sexes}


def select(columns: Arrays, chosen: Flags) -> Arrays:
    return {key: values[chosen] for key, values in columns.items()}

"""Define what a study file may say. docs/study-file.md describes each key."""

import math
from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, PrivateAttr, model_validator

from chronic_db.constants import OLDEST, SEXES
from chronic_db.states import Floats
from chronic_db.study.assumed import Assumption
from chronic_db.study.by_age import at_ages, is_ever_above_zero
from chronic_db.study.policy_keys import Economics, Scenario, SurveyedFactor
from chronic_db.study.sources import (
    Columns,
    DeathsSection,
    Download,
    FollowUp,
    LifeTableSection,
    OutsideIncidence,
    Population,
    PopulationProjection,
    PrevalenceTable,
    Published,
    Wave,
)
from chronic_db.study.values import (
    Ages,
    Amount,
    AmountByAge,
    ByAge,
    Expression,
    Positive,
    Section,
    Sex,
    Share,
    ShareOfSome,
    ShareOfSomeByAge,
    Span,
    Text,
    Texts,
    YearlyChange,
    as_list,
)
from chronic_db.study.wording import in_a_sentence

_YEARS_OF_RATES = 10  # the latest, which a forecast carries on unless the study names others


class OutsideTotal(Section):
    persons: Positive
    year: int


class Condition(Section):
    yes: Expression | None = None
    no: Expression | None = None
    code: str | None = None
    label: str | None = None
    definition: str | None = None
    hazard_ratio: Positive | str | ByAge | None = None
    age_at_onset: Expression | None = None
    prevalence_trend: YearlyChange | None = None
    incidence_trend: YearlyChange = 0
    breaks: Annotated[list[float], BeforeValidator(as_list)] = []
    causes: Texts = []
    undiagnosed_deaths: Share = 0
    outside_total: OutsideTotal | None = None
    raises: dict[str, Positive | ByAge] = {}
    requires: Texts = []
    odds_ratio: dict[str, Positive | ByAge] = {}
    recovery: Amount | AmountByAge | None = None
    fatal_at_onset: ShareOfSome | ShareOfSomeByAge | None = None
    disability_weight: Share | None = None
    annual_cost: Amount | AmountByAge | None = None
    onset_cost: Amount | AmountByAge | None = None

    @property
    def has_costs(self) -> bool:
        return self.annual_cost is not None or self.onset_cost is not None


class Stationary(Section):
    ages: Ages
    step: Literal[1, 5, 10] = 5
    smooth: bool = True
    mortality: Literal["ras", "hazard", "cause"] | None = None
    start: Literal["survey", "healthy"] = "survey"
    conditions: Annotated[Texts, Field(min_length=1)] | None = None
    follow: Literal["cohorts", "ages"] | None = None
    year: float | None = None

    @model_validator(mode="after")
    def _whole_groups(self) -> Self:
        """Check that the ages make two or more whole groups of `step` years."""
        first, last = self.ages
        groups, over = divmod(last - first + 1, self.step)
        if over or groups < 2:
            raise ValueError(
                f"ages {first} to {last} are not two or more whole groups of {self.step} years."
                f" Try ages = [{first}, {first + max(groups, 2) * self.step - 1}]"
            )
        return self


class Cohort(Section):
    ages: Ages | dict[Sex, Ages]
    rates_from: Span = []  # `Study.with_times` gives the default
    start: int
    until: int
    cycle_months: Literal[1, 2, 3, 4, 6, 12] = 6
    mortality: Literal["hazard", "cause"] | None = None
    calibrate: bool = True
    hold_prevalence: bool = False
    align: bool = False
    future_life_tables: bool = False
    mortality_trend: YearlyChange = 0
    standard_scenarios: bool | Texts | None = None
    holdout_after: float | None = None
    equivalence_margin: Annotated[float, Field(gt=0, lt=1)] = 0.02

    @model_validator(mode="after")
    def _sound_spans(self) -> Self:
        """Check the forecast's years and ages, and that it has only one source of future mortality."""
        if self.future_life_tables and self.mortality_trend:
            raise ValueError("give `future_life_tables` or `mortality_trend`, not both")
        if not self.start < self.until <= self.start + 150:
            raise ValueError("`until` must be 1 to 150 years after `start`")
        if not self.ages_by_sex or any(last - first < 9 or last >= OLDEST for first, last in self.ages_by_sex.values()):
            raise ValueError(f"`ages` must span ten years or more, and end before {OLDEST}")
        return self

    @property
    def ages_by_sex(self) -> dict[str, list[int]]:
        """Give the first and last age for each sex that is forecast."""
        if isinstance(self.ages, dict):
            return {str(sex): ages for sex, ages in self.ages.items()}
        return dict.fromkeys(SEXES, self.ages)


class Uncertainty(Section):
    replicates: Annotated[int, Field(ge=0, le=100_000)] | None = None
    seed: Annotated[int, Field(ge=0)] = 1
    kind: (
        Literal[
            "bootstrap", "brr", "fay", "jackknife", "stratified_jackknife", "paired_jackknife", "successive_difference"
        ]
        | None
    ) = None
    fay: Annotated[float, Field(ge=0, lt=1)] | None = None
    variance_factor: Positive | list[Positive] | None = None
    same_clusters: bool | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        """Check that Fay's method has its coefficient, and that there is not just one replicate."""
        if (self.kind == "fay") != (self.fay is not None):
            raise ValueError('kind = "fay" and `fay`, the coefficient in the survey\'s guide (often 0.5), go together')
        if self.replicates == 1:
            raise ValueError("one replicate gives no variance: use 0 for no intervals, or 200")
        return self


DeathRatios = dict[str, Positive | ByAge]  # by subgroup


class SubgroupsSection(Section):
    order: Texts = []
    mortality: Annotated[dict[Sex, DeathRatios] | DeathRatios, Field(union_mode="left_to_right")] = {}

    @property
    def is_by_sex(self) -> bool:
        """Say whether the subgroups' ratios of deaths are given separately for each sex."""
        return bool(self.mortality) and all(
            key in SEXES and isinstance(ratios, dict) for key, ratios in self.mortality.items()
        )

    def ratios(self, sex: str) -> DeathRatios:
        """Give each subgroup's ratio of death rates for one sex, whether or not the study gives them by sex."""
        given: dict[Any, Any] = self.mortality
        return given.get(sex, {}) if self.is_by_sex else given

    @model_validator(mode="after")
    def _each_once(self) -> Self:
        if len(self.order) == 1 or len(set(self.order)) < len(self.order):
            raise ValueError("`order` lists two or more subgroups, each once, from the worst off to the best off")
        return self


def _as_download(value: object) -> object:
    """Let a download be written as its address alone."""
    return {"url": value} if isinstance(value, str) else value


class Study(Section):
    """This is a whole study file, with what follows from its keys."""

    title: str | None = None
    data_note: str | None = None
    accept: Texts = []
    country: Text | None = None
    survey: list[Wave] = []
    prevalence: list[PrevalenceTable] = []
    columns: Columns = Field(default_factory=lambda: Columns(sex="null", age="null"))
    conditions: dict[str, Condition] = Field(min_length=1)
    services: dict[str, Expression] = {}
    life_table: LifeTableSection = Field(default_factory=LifeTableSection.model_construct)  # `country` may fill it
    follow_up: FollowUp | None = None
    deaths: DeathsSection | None = None
    population: Population | None = None
    population_projection: PopulationProjection | None = None
    outside_incidence: list[OutsideIncidence] = []
    subgroups: SubgroupsSection = Field(default_factory=SubgroupsSection)
    stationary: Stationary | None = None
    cohort: Cohort | None = None
    uncertainty: Uncertainty = Field(default_factory=Uncertainty)
    risk_factors: dict[str, SurveyedFactor] = {}
    scenarios: dict[str, Scenario] = {}
    economics: Economics = Field(default_factory=Economics)
    downloads: dict[str, Annotated[Download, BeforeValidator(_as_download)]] = {}
    published: Published | None = None
    _assumptions: list[Assumption] = PrivateAttr(default_factory=list)
    _table_times: list[float | None] = PrivateAttr(default_factory=list)

    @property
    def assumptions(self) -> list[Assumption]:
        """List the numbers that were given with limits."""
        return self._assumptions

    @property
    def appraises(self) -> bool:
        """Say whether the study puts a price or a worth on anything, or gives any number with limits."""
        economics = self.economics
        valuing_keys: list[object] = [
            economics.threshold,
            economics.health_discount_rate,
            economics.alternatives,
            economics.other_costs,
            economics.baseline_quality,
            *(condition.disability_weight for condition in self.conditions.values()),
        ]
        return (
            any(value is not None for value in valuing_keys)
            or any(condition.has_costs for condition in self.conditions.values())
            or any(scenario.has_costs for scenario in self.scenarios.values())
            or bool(economics.unit_costs or self.assumptions)
        )

    @property
    def alternatives(self) -> list[str]:
        """List the scenarios that compete with one another, and with doing nothing."""
        return [name for name in self.economics.alternatives or self.scenarios if name != "baseline"]

    @property
    def summed_scenarios(self) -> list[str]:
        """List the scenarios whose effects on everybody are worked out as the sum of their effects on each subgroup.

        There are none unless some scenario is targeted, which means that it treats subgroups differently. Then they are
        all the scenarios that it may be compared with, so that all stand on one footing.
        """
        if not any(scenario.is_targeted for scenario in self.scenarios.values()):
            return []
        return list(dict.fromkeys([*self.scenarios, *self.alternatives]))

    @property
    def stationary_conditions(self) -> list[str]:
        """List the stationary model's conditions, in the study's order. By default it has them all."""
        if not self.stationary:
            return []
        return [name for name in self.conditions if name in (self.stationary.conditions or self.conditions)]

    @property
    def bit_order(self) -> list[str]:
        """List the conditions in use, in the order of their bits in a state's mask.

        A state is a set of conditions, and its mask is an integer with one bit for each. The stationary model's
        conditions come first, so that its states are the low bits. The rest are in use only if there is a cohort model.
        """
        first = self.stationary_conditions
        return first + [name for name in self.conditions if self.cohort and name not in first]

    @property
    def age_span(self) -> tuple[int, int]:
        """Give the youngest and the oldest age that any model covers."""
        spans = [*self.cohort.ages_by_sex.values()] if self.cohort else []
        spans += [self.stationary.ages] if self.stationary else []
        return min(first for first, _ in spans), max(last for _, last in spans)

    @property
    def dated_conditions(self) -> list[str]:
        """List the conditions in use whose age at onset the survey asks."""
        return [name for name in self.bit_order if self.conditions[name].age_at_onset]

    @property
    def wave_times(self) -> list[float]:
        """List each wave's year and then the tables' years. The list is empty unless every one has a year."""
        times = [*(wave.year for wave in self.survey), *self._table_times]
        return [] if None in times else [time for time in times if time is not None]

    def with_times(self, table_times: Iterable[float | None]) -> "Study":
        """Give a copy of the study that knows its tables' years, and has the defaults that follow from all its years.

        By default a forecast's `rates_from` is the last ten years that the data cover, or all of them if they are
        fewer.
        """
        study = self.model_copy()
        study._table_times = list(table_times)
        if self.cohort and not self.cohort.rates_from and (times := study.wave_times):
            first = int(min(times))
            last = max(math.ceil(max(times)) - 1, first)  # a wave on 1 January has seen nothing of its own year
            rates_from = [max(first, last + 1 - _YEARS_OF_RATES), last]
            study.cohort = self.cohort.model_copy(update={"rates_from": rates_from})
        return study

    def asked_in(self, wave: Wave) -> list[str]:
        """List the conditions in use that a wave asks about."""
        return [name for name in self.bit_order if self.conditions[name].yes and name not in wave.not_asked]

    def mask_of(self, names: Iterable[str]) -> int:
        """Give the integer that stands for the state with just these conditions, with one bit set for each."""
        return sum(1 << self.bit_order.index(name) for name in names)

    @property
    def stationary_year(self) -> float | None:
        """Give the year that the stationary model's rates are for.

        By default it is midway between the first wave and the last, or None if the waves have no years.
        """
        if self.stationary and self.stationary.year is not None:
            return self.stationary.year
        return (min(self.wave_times) + max(self.wave_times)) / 2 if self.wave_times else None

    @property
    def has_surface(self) -> bool:
        """Say whether any model uses the prevalence surface, which is prevalence smoothed over age and time.

        The two published methods, mortality = "ras" and calibrate = false, do not.
        """
        return self.stationary_mortality in ("hazard", "cause") or bool(self.cohort and self.cohort.calibrate)

    def weight_of(self, wave: Wave) -> str:
        """Give the expression for a wave's weights. With none, a person counts as one and a cell as its respondents.

        A cell is a row of an aggregated wave, which stands for several people.
        """
        if self.columns.weight:
            return self.columns.weight
        if wave.aggregated and self.columns.respondents:
            return self.columns.respondents
        return "1"

    def has_hazard_ratios(self, names: list[str]) -> bool:
        """Say whether each of these conditions has a hazard ratio, either stated or to be had from follow-up."""
        return all(self.conditions[name].hazard_ratio or self.is_followed(name) for name in names)

    def is_followed(self, name: str) -> bool:
        """Say whether respondents' own deaths can give a condition's hazard ratio."""
        return bool(self.follow_up) and any(name in self.asked_in(wave) for wave in self.survey)

    def has_deaths_by_cause(self, names: list[str]) -> bool:
        """Say whether there are deaths from any of these conditions, and people to set them against."""
        exposed = self.deaths is not None and bool(self.deaths.population or self.population)
        return exposed and any(self.conditions[name].causes for name in names)

    @property
    def stationary_mortality(self) -> str | None:
        """Say how the stationary model shares out deaths, or give None if there is no such model.

        Unless the study chooses, it is "hazard" if there are hazard ratios, else "cause" if there are deaths by cause,
        and else "ras", the published method.
        """
        if not self.stationary:
            return None
        if self.stationary.mortality:
            return self.stationary.mortality
        if self.has_hazard_ratios(self.stationary_conditions):
            return "hazard"
        return "cause" if self.has_deaths_by_cause(self.stationary_conditions) else "ras"

    @property
    def cohort_mortality(self) -> str | None:
        """Say how the cohort model shares out deaths, or give None if there is no such model.

        Unless the study chooses, it is "cause" if the study has [deaths], and otherwise "hazard".
        """
        if not self.cohort:
            return None
        if self.cohort.mortality:
            return self.cohort.mortality
        return "cause" if self.deaths else "hazard"

    def recovers(self, name: str) -> bool:
        """Say whether anybody recovers from a condition, in the baseline or in a scenario."""
        changes = (change for scenario in self.scenarios.values() for change in scenario.changes)
        return is_ever_above_zero(self.conditions[name].recovery) or any(
            change.condition == name and change.cure for change in changes
        )

    def recovering_bits(self, names: list[str]) -> list[int]:
        """Give the positions, among `names`, of the conditions that anybody recovers from."""
        return [bit for bit, name in enumerate(names) if self.recovers(name)]

    def by_age(self, key: Literal["recovery", "fatal_at_onset"], names: list[str], ages: Floats) -> Floats:
        """Give some conditions' rates of recovery, or shares fatal at onset, at exact ages.

        Shape (ages, conditions).
        """
        return np.column_stack([at_ages(getattr(self.conditions[name], key), ages) for name in names])

    def earlier_stages(self, name: str) -> list[str]:
        """List the conditions that the named one requires, directly or through others."""
        stages = list(dict.fromkeys(self.conditions[name].requires))
        for earlier in stages:  # the list grows as it is read
            further = self.conditions[earlier].requires if earlier in self.conditions else []
            stages += [stage for stage in dict.fromkeys(further) if stage not in stages]
        return stages

    def label(self, name: str) -> str:
        """Name a condition as it should read in a heading."""
        return self.conditions[name].label or as_label(name)

    def words(self, name: str) -> str:
        """Name a condition as it should read inside a sentence."""
        if label := self.conditions[name].label:
            return in_a_sentence(label)
        return name.replace("_", " ")


def as_label(name: str) -> str:
    """Turn a name such as "heart_disease" into a label such as "Heart disease"."""
    return (name[:1].upper() + name[1:]).replace("_", " ")

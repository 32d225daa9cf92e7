"""Read everything that a study names into a workspace, ready for either model."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from chronic_db.constants import NORMAL_97_5, OLDEST, SEXES
from chronic_db.demography.actuarial import LifeTable
from chronic_db.demography.deaths import CauseDeaths, read_deaths
from chronic_db.demography.life_sections import read_every_life_table
from chronic_db.demography.life_table import LifeTables
from chronic_db.demography.population import PopulationCounts, read_population
from chronic_db.demography.swapped_sexes import review_life_tables, review_population
from chronic_db.demography.un_check import compare_with_un
from chronic_db.demography.un_tables import with_country
from chronic_db.formats.files import Inputs
from chronic_db.prevalence_tables.coverage import for_sexes, review_ages, sexes_of
from chronic_db.prevalence_tables.read import read_tables
from chronic_db.states import Flags, Floats, Ints, shares
from chronic_db.store.connection import Row, keep_to_one_core
from chronic_db.store.workspace import Workspace
from chronic_db.study.assumed import assuming
from chronic_db.study.by_age import is_ever_above_zero
from chronic_db.study.load import refuse
from chronic_db.study.scenarios import for_all_ages, scenario_rows
from chronic_db.study.schema import Study
from chronic_db.study.subgroup_names import subgroup_faults
from chronic_db.study.time_rules import time_faults
from chronic_db.survey.design import Design
from chronic_db.survey.follow_up import read_follow_up
from chronic_db.survey.plausibility import review_plausibility
from chronic_db.survey.read_design import read_design
from chronic_db.survey.review import review_services, review_surveys
from chronic_db.survey.signs_of_recovery import review_recovery
from chronic_db.survey.stages import review_nesting
from chronic_db.survey.waves import read_surveys
from chronic_db.survey.whole_waves import write_whole_waves

_OLDEST_COUNTED = 94  # a population may stop after this age, and still show how an open band divides
_OTHER_UNIT = 5  # times; short of this, a survey and a population may just cover different people

SurveyReader = Callable[[Workspace, Study, Inputs], None]


@dataclass(frozen=True)
class Evidence:
    study: Study
    inputs: Inputs
    sexes: list[str]
    subgroups: list[tuple[str, str]]  # each with a sex
    sized: bool  # whether every wave's sample size is known
    design: Design
    life: dict[str, LifeTables]
    population: PopulationCounts | None
    deaths: CauseDeaths | None
    tables: list[Row]  # the rows of its tables of prevalence, as prevalence_tables/read.py gives them
    shows_states: bool  # whether any wave does; if not, the conditions are joined by their odds ratios

    @property
    def subgroup_names(self) -> list[str]:
        return list(dict.fromkeys(name for name, _ in self.subgroups))

    def is_drawn(self, row: Row) -> bool:
        """Say whether a row of a table of prevalence is drawn afresh in each replicate (a rerun for the intervals)."""
        return _is_drawn(self.study, row)

    def assumed(self, replicate: int) -> Study:
        """Give the study for one replicate, which is one of the reruns from which the intervals come.

        Each assumption, a figure that the study gives with limits, is drawn once. Both models and every scenario share
        the draw.
        """
        values: dict[tuple[str | int, ...], float] = {}
        for one in self.study.assumptions:
            values |= one.at(self.design.stratified_draw(replicate, one.name))
        return assuming(self.study, values)

    def at_limits(self) -> list[Study]:
        """Give, for each assumption in turn, the study with that one at its low limit and then at its high one."""
        return [assuming(self.study, one.at(end * NORMAL_97_5)) for one in self.study.assumptions for end in (-1, 1)]

    def life_table(self, sex: str, subgroup: str = "all") -> LifeTable:
        """Give the life table that the study picks for one sex. A subgroup with none of its own gets everybody's.

        A study with only a forecast need not pick among several years' tables. It then gets their mean over
        `rates_from`, the years from which the forecast takes its rates.
        """
        otherwise = self.study.cohort.rates_from if self.study.cohort and not self.study.stationary else None
        return self.life.get(subgroup, self.life["all"]).chosen(sex, otherwise)

    def split_bands(self, female: Flags, first: Ints, last: Ints) -> Floats:
        """Divide the people of each band among single years of age, as the life table's person-years are divided.

        Gives shares, in the shape (bands, ages 0 to 110).
        """
        lived = np.ones((len(SEXES), OLDEST + 1))
        for sex in self.sexes:
            lived[SEXES.index(sex)] = self.life_table(sex).person_years
        ages = np.arange(OLDEST + 1)
        return shares(lived[female.astype(int)] * ((first[:, None] <= ages) & (ages <= last[:, None])))

    def split_bands_as_counted(self, female: Flags, first: Ints, last: Ints, years: Floats) -> Floats:
        """Divide the people of each age band among single years of age, as the population of its year is divided.

        Each argument has one value for each band. The result is shares, in the shape (bands, ages 0 to 110). A band
        keeps the life table's shares, from `split_bands`, if it has no year or the population lacks any of its ages up
        to 94. Older ages that are lacking count as having nobody.
        """
        by_year = self.split_bands(female, first, last)
        for band, (sex, year) in enumerate(zip(np.where(female, "female", "male"), years)):
            if self.population and year and self.population.years(sex):
                people = self.population.nearest(sex, int(year)) * (by_year[band] > 0)
                if not np.isnan(people[first[band] : min(last[band], _OLDEST_COUNTED) + 1]).any() and np.nansum(people):
                    by_year[band] = shares(np.nan_to_num(people))
        return by_year

    def period_cause_rates(self, sex: str) -> Floats:
        """Give each condition's certified deaths per person-year, as a mean over the life table's chosen years.

        The shape is (ages 0 to 110, conditions).
        """
        period = self.study.life_table.period
        return np.mean(
            [self.cause_rates(sex, year) for year in (range(period[0], period[1] + 1) if period else [None])], axis=0
        )

    def cause_rates(self, sex: str, year: int | None, diagnosed: bool = True) -> Floats:
        """Give each condition's certified deaths per person-year of everybody. Shape (ages 0 to 110, conditions).

        They are the deaths of people who were `diagnosed` with it, or else those of people who never were.
        """
        assert self.deaths
        never = np.array([self.study.conditions[name].undiagnosed_deaths for name in self.study.bit_order])
        return self.deaths.rates(sex, year, self.life["all"], self.population) * (1 - never if diagnosed else never)


def _is_drawn(study: Study, row: Row) -> bool:
    """Say whether a row of a table has a known sampling error, so that each replicate draws it afresh.

    A replicate is one of the reruns from which the intervals come. A register counts everybody, so it has no such
    error. Nor has an `added` row, which is a prevalence of 0 made up for a sex that no table gives.
    """
    return bool(row["people"] > 0 and not study.prevalence[row["table_id"]].is_register and not row.get("added"))


def with_tables(workspace: Workspace, study: Study, inputs: Inputs) -> tuple[Study, list[Row]]:
    """Read the tables of prevalence. Gives the study, which now knows their years, and their rows."""
    if not study.prevalence:
        return study, []
    tables = read_tables(workspace, study, inputs)
    study = study.with_times(dict.fromkeys(row["year"] for row in tables))
    refuse(inputs.study, time_faults(study))
    return study, tables


def gather(workspace: Workspace, study: Study, inputs: Inputs, surveys: SurveyReader = read_surveys) -> Evidence:
    """Read every input that a study names into the workspace, and review each.

    `surveys` fills `survey_row`. A refresh passes a function that may copy the rows of the previous build.
    """
    # `own` names only the user's inputs. `study` also has the UN's tables in place of any that it lacks.
    own, tables = with_tables(workspace, study, inputs)
    study = with_country(workspace, own, inputs)
    _describe_study(workspace, study)
    life = read_every_life_table(workspace, study, inputs)  # first, so that nobody waits to learn of a fault in it
    surveys(workspace, study, inputs)
    keep_to_one_core(workspace.connection)
    groups = workspace.rows("surveyed_group")
    present = {group["sex"] for group in groups} or {sex for row in tables for sex in sexes_of(row)}
    sexes = [sex for sex in SEXES if sex in present]
    tables = _for_the_study(workspace, study, inputs, tables, sexes)
    review_surveys(workspace, study, inputs)
    subgroups = [(group["subgroup"], group["sex"]) for group in groups if group["subgroup"] is not None]
    in_tables = [(row["subgroup"], sex) for row in tables for sex in sexes if row["subgroup"] != "all"]
    only_in_tables = [group for group in dict.fromkeys(in_tables) if group not in subgroups]
    subgroups += only_in_tables
    # This is whether any wave shows which conditions people have together.
    shows_states = write_whole_waves(workspace, study, inputs, bool(only_in_tables))
    review_plausibility(workspace, study)
    review_recovery(workspace, study)
    review_nesting(workspace, study)
    workspace.make("respondent", "wave_prevalence")
    if len(sexes) == 1:
        place, source = ("[columns] sex", "survey has") if study.survey else ("[[prevalence]]", "tables have")
        workspace.note("one_sex", place, f"The {source} only {sexes[0]}s.")
    refuse(inputs.study, subgroup_faults(study, subgroups))
    design = read_design(workspace, study, inputs, any(_is_drawn(study, row) for row in tables))
    review_services(workspace, study, inputs)
    _write_study(workspace, study, design)
    if study.follow_up:
        read_follow_up(workspace, inputs, study.follow_up)
    population, names = None, list(dict.fromkeys(name for name, _ in subgroups))
    if study.population:
        population = read_population(workspace, inputs, study.population, "[population]", life["all"], names)
    if population and study.survey:
        _review_scale(workspace, study, sexes, population)
    if population:
        review_population(workspace, population)
    deaths = read_deaths(workspace, inputs, study, study.deaths) if study.deaths else None
    if deaths and population and study.population and study.population.rebuild_from:
        deaths.rebuild(population, study.population.rebuild_from)
    sized = all(wave["sized"] for wave in workspace.rows("wave_size"))
    evidence = Evidence(study, inputs, sexes, subgroups, sized, design, life, population, deaths, tables, shows_states)
    review_life_tables(workspace, {sex: evidence.life_table(sex) for sex in sexes}, "[life_table]")
    compare_with_un(workspace, own, inputs, sexes, life["all"], population)
    return evidence


def _write_study(workspace: Workspace, study: Study, design: Design) -> None:
    """Fill the relation `study`, which says among other things what the intervals allow for."""
    in_intervals = []
    if design.resamples:
        in_intervals.append("sampling error")
    if design.replicates and (study.assumptions or not design.resamples):
        in_intervals.append("assumptions")
    about = study.model_dump(include={"title", "data_note", "country"})
    about |= study.economics.model_dump(include={"discount_rate", "threshold", "currency", "price_year"})
    about |= {"health_discount_rate": study.economics.rate_for_health, "appraised": study.appraises}
    about |= {"intervals": " and ".join(in_intervals) or None}
    workspace.write("study", [about | {"replicates": design.replicates, "resampling": design.description}])


def _for_the_study(
    workspace: Workspace, study: Study, inputs: Inputs, tables: list[Row], sexes: list[str]
) -> list[Row]:
    """Fit the tables' rows to the study's sexes, review their ages, and put them in `table_row`.

    A sex for which no source gives a condition gets `added` rows of prevalence 0. They are among the rows that are
    returned, but stay out of `table_row`, since no table holds them.
    """
    if tables:
        tables = for_sexes(workspace, study, tables, sexes)
        review_ages(workspace, study, inputs, tables)
    workspace.write(
        "table_row", [row | {"row_id": number} for number, row in enumerate(tables) if not row.get("added")]
    )
    return tables


def _review_scale(workspace: Workspace, study: Study, sexes: list[str], population: PopulationCounts) -> None:
    """Warn if the population seems to be in thousands.

    Weights that stand for people should add up to about the population, and it cannot be smaller than a sample.
    """
    # The study's last wave is compared with the population of the nearest year.
    wave, (first, last) = workspace.rows("wave_size")[-1], study.age_span
    years = population.years(sexes[0])
    year = min(years, key=lambda own: abs(own - (wave["year"] or own)), default=None)
    if year is None or not all(map(population.years, sexes)):
        return
    people = sum(np.nansum(population.as_given(sex, year)[first : last + 1]) for sex in sexes)
    # `wave_size` has divided each wave's weights by the number of waves, which is undone here.
    weights = wave["weight"] * len(study.survey)
    if people and max(weights, wave["kept"]) > _OTHER_UNIT * people:
        workspace.warn(
            "population_scale",
            "[population]",
            f"It has {people:,.0f} people aged {first} to {last} in {year}, and the weights of {wave['wave']} add up to"
            f" {weights:,.0f}. If it is in thousands, add scale = 1000: every count in the forecast depends on it.",
        )
    elif population.looks_like_thousands(sexes[0], year) and not 1 / _OTHER_UNIT < weights / people < _OTHER_UNIT:
        message = "Its counts have three decimals, as thousands do. Add scale = 1000 if they are, or scale = 1 if not."
        workspace.warn("population_scale", "[population]", message)


def _describe_study(workspace: Workspace, study: Study) -> None:
    """Fill the relations that list the study's conditions, waves, services, scenarios and measures."""
    names = [name for name in study.conditions if name in study.bit_order]
    # A condition with no `code` is known by its first two letters, or by its name if any two codes would be alike.
    short = {name: study.conditions[name].code or name[:2].capitalize() for name in names}
    codes = short if len(set(short.values())) == len(names) else {}
    # A set of conditions is held as a mask: an integer with one bit for each condition, in the study's `bit_order`.
    conditions = [
        study.conditions[name].model_dump(include={"disability_weight", "definition", "incidence_trend"})
        | {"words": study.words(name), "annual_cost": for_all_ages(study.conditions[name].annual_cost)}
        | {"cost_by_age": isinstance(study.conditions[name].annual_cost, dict)}
        | {"condition": name, "label": study.label(name), "code": study.conditions[name].code or codes.get(name, name)}
        | {"position": position, "bit": study.bit_order.index(name), "mask": 1 << study.bit_order.index(name)}
        | {"in_stationary": name in study.stationary_conditions, "recovers": study.recovers(name)}
        | {"kills_at_onset": is_ever_above_zero(study.conditions[name].fatal_at_onset)}
        for position, name in enumerate(names)
    ]
    workspace.write("condition", conditions)
    waves = [
        {"wave": wave.name, "wave_id": number, "year": wave.year, "aggregated": wave.aggregated}
        | {"not_asked": study.mask_of(set(study.bit_order) - set(study.asked_in(wave)))}
        for number, wave in enumerate(study.survey)
    ]
    workspace.write("wave", waves)
    costs = study.economics.unit_costs
    workspace.write(
        "service",
        [
            {"service": name, "service_id": number, "unit_cost": for_all_ages(costs.get(name))}
            for number, name in enumerate(study.services)
        ],
    )
    for table, rows in zip(("scenario", "scenario_change"), scenario_rows(study)):
        workspace.write(table, rows)
    workspace.make("measure")

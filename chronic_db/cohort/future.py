"""What the study says of the years ahead, beside the surveys: trends in the rates, and the size of the population."""

from dataclasses import dataclass, field

import numpy as np

from chronic_db.cohort.forecast.drivers import over_the_year
from chronic_db.cohort.forecast.people import Tallies
from chronic_db.cohort.forecast.rates import Course, baseline_course
from chronic_db.cohort.forecast.sizes import Sizes, Target
from chronic_db.demography.actuarial import mean_of
from chronic_db.demography.periods import period_label
from chronic_db.demography.projection import Projection
from chronic_db.errors import InputError, listing
from chronic_db.evidence import Evidence
from chronic_db.states import Floats, Ints, ratio
from chronic_db.store.workspace import Workspace
from chronic_db.study.schema import Cohort

_OLDEST_EXPECTED = 99  # a population that stops before this age has left out people who matter
_OTHER_POPULATION = 5  # a projection that begins at this many times the population, or this fraction, is not of it


@dataclass(frozen=True)
class Future:
    """What lies ahead for one sex. The course and the sizes run to the 1 January on which the last year ends."""

    course: Course
    sizes: Sizes
    official: Floats  # (years, ages 0 to 110): the projection's main variant; NaN where it has none
    # The `official` and the target of each subgroup that has a projection of its own.
    subgroups: dict[str, tuple[Floats, Target | None]] = field(default_factory=dict)


def static_forecast(future: Future, ahead: Tallies) -> Tallies:
    """Give the forecast in which health at each age stays as it is on the first day of the model's forecast, `ahead`.

    The numbers of people are the official projection's where it has any, and otherwise the baseline's.
    """
    baseline = ahead.people[0]  # (1 Januaries, ages)
    official = future.official[:, -baseline.shape[1] :]
    # The projection stops before the 1 January that ends the last year. It is taken to grow as the baseline does.
    closing = official[-1] * ratio(baseline[-1], baseline[-2])
    official = np.concatenate([official, closing[None]])
    people = np.where(np.isnan(official), baseline, official)
    # Each age's tallies on the baseline's first day are scaled to that age's people in every year.
    first_day = Tallies(*(part[:1, :1] for part in ahead.parts))
    return first_day.times(ratio(people, baseline[0]))


def prepare_future(
    workspace: Workspace, evidence: Evidence, settings: Cohort, sex: str, projection: Projection
) -> Future:
    """Work out one sex's trends in onset and deaths, the sizes of its cohorts, and any projection that they must meet.

    A trend's factor is (1 + trend) ** years, counted from the middle of the years whose rates the forecast takes.
    """
    study = evidence.study
    years = np.arange(settings.start, settings.until + 2)
    elapsed = years[:, None] - sum(settings.rates_from) / 2
    incidence_trends = np.array([study.conditions[name].incidence_trend for name in study.bit_order])
    on_onset = (1 + incidence_trends) ** elapsed
    if settings.future_life_tables:
        on_deaths = _by_life_tables(workspace, evidence, settings, sex, years)
    else:
        on_deaths = (1 + settings.mortality_trend) ** elapsed
    course = baseline_course(on_onset, on_deaths)

    present, entrants = _cohort_sizes(workspace, evidence, settings, sex, course.on_deaths)
    target = _target(evidence, settings, sex, projection, present) if settings.align else None
    subgroups = {}
    for name, of_subgroup in projection.subgroups.items():
        subgroup_target = _subgroup_target(evidence, settings, sex, name, of_subgroup) if settings.align else None
        subgroups[name] = (of_subgroup.people[sex], subgroup_target)
    return Future(course, Sizes(present, entrants, target), projection.people[sex], subgroups)


def _subgroup_target(evidence: Evidence, settings: Cohort, sex: str, name: str, projection: Projection) -> Target:
    """Give the numbers that one subgroup must meet, from its own `projection`. [population] must be by subgroup too."""
    assert evidence.population
    if name not in evidence.population.subgroups:
        raise InputError(
            f"{evidence.inputs.place('[population_projection]')}: it is by subgroup, and [population] is not, so their"
            " starts cannot be matched. Give both by subgroup, or pick the projection for everybody with `where`."
        )
    first_age = settings.ages_by_sex[sex][0]
    present = evidence.population.subgroups[name].on_first_day(sex, settings.start)[first_age:]
    return _target(evidence, settings, sex, projection, np.nan_to_num(present))


def _usual_rates(evidence: Evidence, settings: Cohort, sex: str) -> Floats:
    """Give the life table's death rate in the year from a 1 January at each age, averaged over `rates_from`."""
    years = range(settings.rates_from[0], settings.rates_from[1] + 1)
    return over_the_year(np.mean([evidence.life["all"].of_year(sex, year, quiet=True).rate for year in years], axis=0))


def _by_life_tables(workspace: Workspace, evidence: Evidence, settings: Cohort, sex: str, years: Ints) -> Floats:
    """Give the factors on deaths (years, ages 0 to 110) that take the rates of `rates_from` to each year's table."""
    life = evidence.life["all"]
    covered = life.span(sex)
    if not covered or covered[1] < settings.start:
        has = f"ends in {covered[1]}" if covered else "names no years"
        raise InputError(
            f"{evidence.inputs.place('[cohort] future_life_tables')}: the life table {has}, and the forecast starts in"
            f" {settings.start}. Add projected tables to [life_table], or give a `mortality_trend` instead."
        )
    if covered[1] < settings.until - 1:
        message = f"The life tables cover {period_label(covered)}. Mortality after that is held as in the last."
        workspace.warn("future_life_tables", "[life_table]", message)
    future = [over_the_year(life.between_years(sex, int(year)).rate) for year in years]
    usual = _usual_rates(evidence, settings, sex)
    return np.where(usual > 0, ratio(np.array(future), usual), 1)


def _cohort_sizes(
    workspace: Workspace, evidence: Evidence, settings: Cohort, sex: str, on_deaths: Floats
) -> tuple[Floats, Floats]:
    """Count the people who start at each age from the first, and those who reach that age on each later 1 January.

    `on_deaths` (years, ages) holds the trend's factors on death rates, which the young meet before they enter.
    """
    population = evidence.population
    assert population
    first, last = settings.ages_by_sex[sex]
    population.require(sex, [settings.start], "the start of the forecast")
    population.review_groups(sex, settings.start, (first, last))
    people = population.covering(sex, settings.start, first, last)
    if np.isnan(people[_OLDEST_EXPECTED]):
        oldest = np.flatnonzero(~np.isnan(people))[-1]
        message = f"The population has nobody over {oldest}, so the forecast starts with none."
        workspace.warn("population_ages", f"{sex}s", message)
    return np.nan_to_num(people[first:]), _entrants(workspace, evidence, settings, sex, people, on_deaths)


def _entrants(
    workspace: Workspace, evidence: Evidence, settings: Cohort, sex: str, people: Floats, on_deaths: Floats
) -> Floats:
    """Count those who reach the first age on each 1 January after the start, by ageing the younger `people` forward.

    With L the life table's person-years, a cohort survives from age a to a + 1 with the chance (L(a + 1) / L(a)) ** f,
    where f is that year's factor in `on_deaths` (years, ages). Once nobody is young enough, the last size repeats.
    """
    first, days = settings.ages_by_sex[sex][0], len(on_deaths)
    years = range(settings.rates_from[0], settings.rates_from[1] + 1)
    lived = mean_of([evidence.life["all"].of_year(sex, year, quiet=True) for year in years]).person_years
    at_first_age = [people[first]]  # on each 1 January, from the start itself
    for waiting in range(1, days):
        age_at_start = first - waiting
        if age_at_start < 0 or np.isnan(people[age_at_start]):
            if not settings.align and settings.start + waiting <= settings.until:
                message = (
                    f"The population has nobody young enough to reach {first} from {settings.start + waiting} on, so"
                    " the last cohort's size repeats."
                )
                workspace.note("entrants", f"{sex}s", message)
            at_first_age += [at_first_age[-1]] * (days - waiting)
            break
        ages = np.arange(age_at_start, first)
        survival = (lived[ages + 1] / lived[ages]) ** on_deaths[ages - age_at_start, ages]
        at_first_age.append(people[age_at_start] * survival.prod())
    return np.array(at_first_age[1:])


def _target(evidence: Evidence, settings: Cohort, sex: str, projection: Projection, present: Floats) -> Target:
    """Give the numbers of people that an aligned forecast must meet in each year, from the official `projection`.

    Years before the projection's first lie on a straight line from the people `present` at the forecast's start. A
    projection that has gaps, or that is plainly of another population, is refused.
    """
    first, last = settings.ages_by_sex[sex]
    people = projection.people[sex][:, first:].copy()
    group = projection.groups[sex][:, first:].copy()
    has_every_age = np.isfinite(people[:, : last + 1 - first].sum(axis=1))
    begins = int(np.argmax(has_every_age))  # the first such year, counted from the start
    if not has_every_age[begins:].all():
        lacking = listing(settings.start + begins + np.flatnonzero(~has_every_age[begins:]), 4)
        raise InputError(
            f"{evidence.inputs.place('[cohort] align')}: the projection lacks {sex}s aged {first} to {last} in"
            f" {lacking}. Add them to [population_projection], or end `until` sooner."
        )
    counted, projected = present.sum(), np.nansum(people[begins])
    if not 1 / _OTHER_POPULATION < projected / counted < _OTHER_POPULATION:
        raise InputError(
            f"{evidence.inputs.place('[cohort] align')}: [population] has {counted:,.0f} {sex}s aged {first} and over"
            f" in {settings.start}, and [population_projection] {projected:,.0f} in {settings.start + begins}. If one"
            " is in thousands, give it scale = 1000; if it is for another area, pick the right one with `where`."
        )
    for year in range(1, begins):
        people[year] = present + (people[begins] - present) * year / begins
        group[year] = group[begins]
    return Target(people, group)

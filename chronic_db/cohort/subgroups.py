"""The forecast of each subgroup, and what it adds to everybody's.

A subgroup has its own prevalence, deaths, people and level of use of services. It takes from everybody what a small
sample could not show: how the conditions bring each other on, and how they raise that use.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from chronic_db.cohort.estimate import estimator
from chronic_db.cohort.estimate.estimator import Estimate
from chronic_db.cohort.estimate.fatality import DeathRates
from chronic_db.cohort.estimate.marginal import Marginal
from chronic_db.cohort.forecast.drivers import over_the_year
from chronic_db.cohort.forecast.people import Tallies
from chronic_db.cohort.forecast.sizes import Sizes, Target
from chronic_db.cohort.future import Future
from chronic_db.cohort.model import CohortModel, OneSex, SexResult
from chronic_db.constants import OLDEST
from chronic_db.policy.run import Run
from chronic_db.policy.valuation import Values
from chronic_db.states import Flags, Floats, ratio
from chronic_db.subgroups.division import Division
from chronic_db.subgroups.fatality import on_fatality
from chronic_db.subgroups.summing import from_subgroups


@dataclass(frozen=True)
class _OverTime:
    """One sex's subgroups through the years. The last two axes are (ages 0 to 110, subgroups)."""

    past_deaths: Floats  # (the grid's years, ...): each one's death rate over everybody's
    on_deaths: Floats  # (the forecast's 1 Januaries, ...): that ratio in the year ahead, over its mean in `rates_from`
    shares: Floats  # (the same, ...): of everybody


def subgroup_results(
    model: CohortModel, run: Run, everybody: list[SexResult]
) -> Iterator[tuple[int, OneSex, SexResult]]:
    """Each subgroup's and sex's, with its number among the model's groups. They come one at a time, to spare memory."""
    if not model.subgroups or not model.surfaces:
        return
    names, divisions = model.subgroups.names, model.subgroups.of(run, model.settings.start)
    curves = model.surfaces.of(run.replicate, ("all", *names))
    of_sex = {
        one.sex: (one, result.estimate, _over_time(model, one, divisions[one.sex]))
        for one, result in zip(model.sexes, everybody)
    }
    for group, (name, sex) in enumerate(model.scenarios.groups):
        if name == "all":
            continue
        (one, whole, over_time), place = of_sex[sex], names.index(name)
        assert whole.marginal
        marginal = replace(whole.marginal, curves=curves[name])
        deaths = _deaths(whole, marginal, over_time.past_deaths[..., place].T)
        estimate = estimator.estimate(one.grid, whole.sums, deaths, marginal, whole.direction, whole.association)
        future = _future(one, name, over_time.on_deaths[..., place], over_time.shares[..., place])
        own = replace(one, future=future, services=one.services and replace(one.services, subgroup=name))
        yield group, own, model.result(own, estimate, run, group)


def _over_time(model: CohortModel, one: OneSex, division: Division) -> _OverTime:
    """The subgroups' deaths are scaled again in every year, so that they go on adding up to everybody's."""
    (first, last), years = model.settings.rates_from, one.grid.years
    past = np.array([division.relative_deaths(time) for time in one.grid.times])
    usual = over_the_year(past[(years >= first) & (years <= last)].mean(axis=0))
    days = range(model.settings.start, model.settings.until + 2)
    ahead = np.array([over_the_year(division.relative_deaths(day + 1 / 2)) for day in days])
    return _OverTime(past, ahead / usual, np.array([division.mix.of_everybody(day) for day in days]))


def _deaths(whole: Estimate, marginal: Marginal, relative: Floats) -> DeathRates:
    """`relative` (ages, years) is the subgroup's death rate over everybody's."""
    assert whole.marginal
    deaths = replace(whole.given_deaths, all_cause=whole.deaths.all_cause * relative)
    if deaths.by_cause is None:
        return deaths
    ages, times = np.arange(OLDEST + 1), whole.grid.times
    more_cases = marginal.at(ages, times) / whole.marginal.at(ages, times)
    by_cause = deaths.by_cause * more_cases
    if not np.allclose(relative, 1):
        by_cause *= on_fatality(deaths.all_cause, whole.deaths.all_cause, deaths.by_cause, more_cases)[..., None]
    return replace(deaths, by_cause=by_cause)


def _future(one: OneSex, name: str, on_deaths: Floats, shares: Floats) -> Future:
    """Its people are its `shares` (1 Januaries, ages 0 to 110) of everybody's, or else its own projection's."""
    whole, first_age = one.future, one.grid.ages[0]
    official, target = whole.official * shares[:-1], whole.sizes.target
    if name in whole.subgroups:
        official, target = whole.subgroups[name]
    elif target:
        target = Target(target.people * shares[:-1, first_age:], target.group)
    sizes = Sizes(whole.sizes.present * shares[0, first_age:], whole.sizes.entrants * shares[1:, first_age], target)
    return Future(replace(whole.course, on_deaths=whole.course.on_deaths * on_deaths), sizes, official)


@dataclass
class Sum:
    """One sex's subgroups, added up as they come."""

    tallies: list[Floats]
    migrants: Floats
    use: Floats
    values: Values

    @classmethod
    def like(cls, result: SexResult) -> "Sum":
        tallies = [np.zeros_like(part) for part in result.forecast.tallies.parts]
        values = {name: np.zeros_like(own) for name, own in result.values.items()}
        return cls(tallies, np.zeros_like(result.forecast.migrants), np.zeros_like(result.ledger.use), values)

    def add(self, result: SexResult) -> None:
        for total, part in zip(self.tallies, result.forecast.tallies.parts):
            total += part
        self.migrants += result.forecast.migrants
        self.use += result.ledger.use
        for name, own in result.values.items():
            self.values[name] += own


def with_their_changes(model: CohortModel, group: int, run: Run, own: SexResult, subgroups: Sum) -> SexResult:
    """Everybody's result for one sex, with the subgroups' changes in the scenarios that are summed."""
    one, scenarios = model.sexes[group], model.scenarios
    sizes = [size for (name, sex), size in zip(scenarios.groups, scenarios.sizes) if name != "all" and sex == one.sex]

    def joined(everybody: Floats, their_sum: Floats) -> Floats:
        return from_subgroups(everybody, their_sum, 1 - sum(sizes), scenarios.summed)

    tallies = Tallies(*map(joined, own.forecast.tallies.parts, subgroups.tallies))
    tallies = _never_negative(tallies, Tallies(*subgroups.tallies))
    forecast = replace(own.forecast, tallies=tallies, migrants=joined(own.forecast.migrants, subgroups.migrants))
    values = {name: joined(by_period, subgroups.values[name]) for name, by_period in own.values.items()}
    ledger = replace(model.ledger(one, tallies, run.replicate), use=joined(own.ledger.use, subgroups.use))
    return replace(own, forecast=forecast, ledger=ledger, values=values)


def _never_negative(tallies: Tallies, subgroups: Tallies) -> Tallies:
    """Where the subgroups lose more cases than everybody had, its people take the subgroups' health as it stands."""
    of_health = ("by_count", "cases", "health", "together")
    overdrawn: Flags = np.any([(getattr(tallies, name) < 0).any(axis=-1) for name in of_health], axis=0)
    theirs = subgroups.times(ratio(tallies.people, subgroups.people))
    mended = {name: np.where(overdrawn[..., None], getattr(theirs, name), getattr(tallies, name)) for name in of_health}
    return replace(tallies, new_cases=np.maximum(tallies.new_cases, 0), **mended)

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

    past_deaths: Floats  # (the grid's years, ...): each subgroup's death rate over everybody's
    on_deaths: Floats  # (the forecast's 1 Januaries, ...): that ratio in the year ahead, over its mean in `rates_from`
    shares: Floats  # (the forecast's 1 Januaries, ...): each subgroup's share of everybody


def subgroup_results(
    model: CohortModel, run: Run, everybody: list[SexResult]
) -> Iterator[tuple[int, OneSex, SexResult]]:
    """Estimate and forecast each sex of each subgroup, given `everybody`'s results for each sex.

    Yields the group's number among the model's groups, its inputs and its result, one at a time to spare memory.
    """
    if not model.subgroups or not model.surfaces:
        return
    names = model.subgroups.names
    divisions = model.subgroups.of(run, model.settings.start)
    curves = model.surfaces.of(run.replicate, ("all", *names))
    of_sex = {
        one_sex.sex: (one_sex, result.estimate, _over_time(model, one_sex, divisions[one_sex.sex]))
        for one_sex, result in zip(model.sexes, everybody)
    }
    for group, (name, sex) in enumerate(model.scenarios.groups):
        if name == "all":
            continue
        one_sex, of_everybody, over_time = of_sex[sex]
        place = names.index(name)
        assert of_everybody.marginal
        # The subgroup has its own prevalence and deaths, but takes from everybody how the conditions go together.
        marginal = replace(of_everybody.marginal, curves=curves[name])
        deaths = _deaths(of_everybody, marginal, over_time.past_deaths[..., place].T)
        estimate = estimator.estimate(
            one_sex.grid, of_everybody.sums, deaths, marginal, of_everybody.direction, of_everybody.association
        )
        future = _future(one_sex, name, over_time.on_deaths[..., place], over_time.shares[..., place])
        services = replace(one_sex.services, subgroup=name) if one_sex.services else None
        inputs = replace(one_sex, future=future, services=services)
        yield group, inputs, model.result(inputs, estimate, run, group)


def _over_time(model: CohortModel, one_sex: OneSex, division: Division) -> _OverTime:
    """Work out each subgroup's relative death rate and its share of the people, in the past and in the forecast.

    The subgroups' deaths are scaled again in every year, so that they go on adding up to everybody's.
    """
    first, last = model.settings.rates_from
    in_rates_from = (one_sex.grid.years >= first) & (one_sex.grid.years <= last)
    past = np.array([division.relative_deaths(time) for time in one_sex.grid.times])
    usual = over_the_year(past[in_rates_from].mean(axis=0))
    years = range(model.settings.start, model.settings.until + 2)
    ahead = np.array([over_the_year(division.relative_deaths(year + 1 / 2)) for year in years])
    shares = np.array([division.mix.of_everybody(year) for year in years])
    return _OverTime(past_deaths=past, on_deaths=ahead / usual, shares=shares)


def _deaths(whole: Estimate, marginal: Marginal, relative: Floats) -> DeathRates:
    """Make a subgroup's death rates from everybody's estimate, `whole`.

    `relative` (ages, years) is the subgroup's death rate over everybody's. Any deaths by cause follow the subgroup's
    own prevalence, in `marginal`, with everybody's case fatality scaled as the subgroup's other deaths are.
    """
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


def _future(one_sex: OneSex, name: str, on_deaths: Floats, shares: Floats) -> Future:
    """Make the future of the subgroup `name` from everybody's.

    Its people are its `shares` of everybody's, though it keeps any official projection of its own. `on_deaths`
    multiplies everybody's trend in deaths. Both have the shape (1 Januaries, ages 0 to 110).
    """
    everybody, first_age = one_sex.future, one_sex.grid.ages[0]
    official = everybody.official * shares[:-1]
    target = everybody.sizes.target
    if name in everybody.subgroups:
        official, target = everybody.subgroups[name]
    elif target:
        target = Target(target.people * shares[:-1, first_age:], target.group)
    present = everybody.sizes.present * shares[0, first_age:]
    entrants = everybody.sizes.entrants * shares[1:, first_age]
    course = replace(everybody.course, on_deaths=everybody.course.on_deaths * on_deaths)
    return Future(course, Sizes(present, entrants, target), official)


@dataclass
class Sum:
    """One sex's subgroups, added up as they come."""

    tallies: list[Floats]
    migrants: Floats
    use: Floats
    values: Values

    @classmethod
    def like(cls, result: SexResult) -> "Sum":
        """Start a sum at zero, with the shapes of `result`."""
        tallies = [np.zeros_like(part) for part in result.forecast.tallies.parts]
        values = {name: np.zeros_like(by_period) for name, by_period in result.values.items()}
        return cls(tallies, np.zeros_like(result.forecast.migrants), np.zeros_like(result.ledger.use), values)

    def add(self, result: SexResult) -> None:
        """Add one subgroup's result to the sum, in place."""
        for total, part in zip(self.tallies, result.forecast.tallies.parts):
            total += part
        self.migrants += result.forecast.migrants
        self.use += result.ledger.use
        for name, by_period in result.values.items():
            self.values[name] += by_period


def with_their_changes(model: CohortModel, group: int, run: Run, everybody: SexResult, subgroups: Sum) -> SexResult:
    """Give `everybody`'s result for one sex, with its changes under the summed scenarios taken from its `subgroups`.

    A scenario is summed if everybody's change under it is taken to be the sum of the subgroups' changes. `subgroups`
    holds their results added up, and `group` is the sex's place in `model.sexes`. The people in no subgroup keep their
    part of everybody's own change: see `subgroups/summing.py`.
    """
    one_sex, scenarios = model.sexes[group], model.scenarios
    sizes = [
        size for (name, sex), size in zip(scenarios.groups, scenarios.sizes) if name != "all" and sex == one_sex.sex
    ]

    share_in_none = 1 - sum(sizes)

    def joined(of_everybody: Floats, of_subgroups: Floats) -> Floats:
        return from_subgroups(of_everybody, of_subgroups, share_in_none, scenarios.summed)

    tallies = Tallies(*map(joined, everybody.forecast.tallies.parts, subgroups.tallies))
    tallies = _never_negative(tallies, Tallies(*subgroups.tallies))
    forecast = replace(
        everybody.forecast, tallies=tallies, migrants=joined(everybody.forecast.migrants, subgroups.migrants)
    )
    values = {name: joined(by_period, subgroups.values[name]) for name, by_period in everybody.values.items()}
    ledger = replace(model.ledger(one_sex, tallies, run.replicate), use=joined(everybody.ledger.use, subgroups.use))
    return replace(everybody, forecast=forecast, ledger=ledger, values=values)


def _never_negative(tallies: Tallies, subgroups: Tallies) -> Tallies:
    """Mend everybody's `tallies` wherever adding the subgroups' changes took a count below zero.

    That happens where the subgroups lose more cases than everybody had. The people of that scenario, year and age
    then take the health of the `subgroups`' sum as it stands.
    """
    health_fields = ("by_count", "cases", "health", "together")
    overdrawn: Flags = np.any([(getattr(tallies, name) < 0).any(axis=-1) for name in health_fields], axis=0)
    as_subgroups = subgroups.times(ratio(tallies.people, subgroups.people))
    mended = {
        name: np.where(overdrawn[..., None], getattr(as_subgroups, name), getattr(tallies, name))
        for name in health_fields
    }
    return replace(tallies, new_cases=np.maximum(tallies.new_cases, 0), **mended)

"""How many people each cohort has in each year: its survivors, and any net migrants."""

from dataclasses import dataclass

import numpy as np

from chronic_db.states import Floats, Ints, ratio


@dataclass(frozen=True)
class Target:
    """An official projection, in its own age groups."""

    people: Floats  # (years, ages from the first to 110); NaN where it says nothing
    group: Ints  # (years, ages): ages with one number are met together, and keep the forecast's own proportions


@dataclass(frozen=True)
class Sizes:
    """The numbers of people who start the forecast and who enter it, and any projection that migration must meet."""

    present: Floats  # (ages from the first to 110,): on the first day
    entrants: Floats  # (years - 1,): the young who survive to the first age
    target: Target | None


def count_people(sizes: Sizes, entering: Floats, survival: Floats) -> tuple[Floats, Floats]:
    """Count the people on each 1 January, and the net migrants among them who came on that day.

        people(year + 1, age + 1) = people(year, age) * survival(year, age) + migrants(year + 1, age + 1)

    Migrants are solved in the first scenario, the baseline, and are as many in every other. On the day that ends the
    forecast, they are as many as a year before. After it, nobody enters or migrates. No more can leave than are there.

    `survival` and both results have the shape (scenarios, years, ages). `entering` (scenarios, years) is each
    scenario's entrants over the baseline's.
    """
    people, migrants = np.zeros((2, *survival.shape))
    people[:, 0] = sizes.present
    needed = np.zeros(survival.shape[2])
    for year in range(1, survival.shape[1]):
        survivors = people[:, year - 1] * survival[:, year - 1]
        people[:, year, 1:] = survivors[:, :-1]
        if year > len(sizes.entrants):
            continue
        people[:, year, 0] = sizes.entrants[year - 1] * entering[:, year]
        if sizes.target and year < len(sizes.target.people):
            needed = _shortfall(people[0, year], sizes.target.people[year], sizes.target.group[year])
        migrants[:, year] = np.maximum(needed, -people[:, year])
        people[:, year] += migrants[:, year]
    return people, migrants


def _shortfall(residents: Floats, official: Floats, group: Ints) -> Floats:
    """Give the net migrants at each age who would bring the `residents` to the `official` total of each age group.

    A group keeps the residents' proportions among its ages, unless it has no residents. Where the projection says
    nothing, there are no migrants. `group` numbers each age's group, and all shapes are (ages,).
    """
    residents_in_group = np.bincount(group, residents)[group]
    official_in_group = np.bincount(group, official)[group]
    scaled = residents * ratio(official_in_group, residents_in_group)
    aligned = np.where(residents_in_group > 0, scaled, official)
    return np.nan_to_num(aligned - residents)

"""Life-table arithmetic on single years of age. A hazard is -ln(1 - q), and arrays run from age 0 to 110."""

from dataclasses import dataclass

import numpy as np

from chronic_db.constants import OLDEST, RADIX
from chronic_db.states import Floats, Ints

_USUAL_SLOPE = 0.1  # of log mortality per year of old age
_PLATEAU = 1.2  # the hazard that the oldest ages tend to
_STEEPEST = 0.3  # slope of log mortality within an age group; only childhood's neighbours suggest more
_LEVELS = -15.0, 4.0  # logits of the tail's first hazard, from almost no deaths to past the plateau
_PAST_PLATEAU = 3  # from this logit on, the plateau itself is raised, so that any life expectancy can be met
_BISECTIONS = 45
_RECENT_AGES = 5  # the last known ages, which set the tail's level when no life expectancy is given


@dataclass(frozen=True)
class LifeTable:
    """A complete life table for ages 0 to 110, where 110 is open. Ages before `first_age` have no deaths."""

    hazard: Floats  # ages 0 to 109
    last_expectancy: float  # at 110
    first_age: int = 0

    @property
    def qx(self) -> Floats:
        """The probability of dying within the year at each age: q = 1 - exp(-hazard), and 1 at 110."""
        return np.append(-np.expm1(-self.hazard), 1)

    @property
    def lx(self) -> Floats:
        """The survivors to each exact age, out of RADIX births: l(x) = RADIX * exp(-sum of the hazards before x)."""
        cumulative_hazard = np.append(0, np.cumsum(self.hazard))
        return RADIX * np.exp(-cumulative_hazard)

    @property
    def person_years(self) -> Floats:
        """The years that the cohort lives at each age.

            L(x) = l(x + 1) + a(x) * (l(x) - l(x + 1)),    L(110) = l(110) * e(110)

        a(x) is the share of the year that is lived by those who die in it: a half, except in infancy.
        """
        lx = self.lx
        deaths = -np.diff(lx)
        lived_by_the_dying = np.append(_infants_share_of_year(self.qx[0]), np.full(OLDEST - 1, 0.5))
        lived = lx[1:] + lived_by_the_dying * deaths
        lived_from_110 = min(lx[-1] * self.last_expectancy, lived[-1])  # a cohort cannot grow, even into 110+
        return np.append(lived, lived_from_110)

    @property
    def ex(self) -> Floats:
        """The life expectancy at each age: e(x) = T(x) / l(x), where T(x) is the person-years from x on."""
        years_ahead = np.cumsum(self.person_years[::-1])[::-1]
        return years_ahead / self.lx

    @property
    def rate(self) -> Floats:
        """The force of mortality at each age, 110 included."""
        return np.append(self.hazard, 1 / self.last_expectancy)


def _infants_share_of_year(q0: float) -> float:
    """The share of their first year that is lived by infants who die in it, given their probability of dying, `q0`.

    They die early in the year. This is Keyfitz and Flieger's 0.07 + 1.7 q0, up to the usual ceiling.
    """
    return min(0.07 + 1.7 * q0, 0.35)


def mean_of(tables: list[LifeTable], weights: list[float] | None = None) -> LifeTable:
    """Average some life tables: their hazards at each age, and their life expectancies at 110."""
    hazard = np.average([table.hazard for table in tables], axis=0, weights=weights)
    last = float(np.average([table.last_expectancy for table in tables], weights=weights))
    return LifeTable(hazard, last, max(table.first_age for table in tables))


def hazard_from_rates(rates: Floats, widths: Ints) -> Floats:
    """Convert each age group's central death rate m to the hazard over its whole width of n years.

        one year:     q = m / (1 + m / 2), so hazard = -ln(1 - q) = 2 artanh(m / 2)
        wider groups: hazard = n m + 0.008 n^3 m^2    (Reed and Merrell, 1939)

    The first formula would give a probability above 1 for a large m. So from m = 1, where it reaches ln 3, the hazard
    goes on in proportion to m.
    """
    with_even_deaths = 2 * np.arctanh(np.minimum(rates, 1) / 2)
    of_one_year = np.where(rates < 1, with_even_deaths, rates * np.log(3))
    of_wider_group = widths * rates + 0.008 * widths**3 * rates**2
    return np.where(widths == 1, of_one_year, of_wider_group)


def split_groups(widths: Ints, hazards: Floats) -> Floats:
    """Split each age group's hazard among its single years, keeping their sum, and so the group's survivors.

    Within a group the hazard changes exponentially with age, at the slope that its neighbours' log hazards show.
    """
    if (widths == 1).all():
        return hazards
    middles = np.cumsum(widths) - widths / 2
    log_yearly_hazards = np.log(np.maximum(hazards / widths, 1e-9))  # a group may have no deaths
    if len(widths) > 1:
        slopes = np.clip(np.gradient(log_yearly_hazards, middles), -_STEEPEST, _STEEPEST)
    else:
        slopes = np.zeros(1)
    shapes = [np.exp(slope * np.arange(width)) for slope, width in zip(slopes, widths)]
    return np.concatenate([hazard * shape / shape.sum() for hazard, shape in zip(hazards, shapes)])


def complete(first_age: int, hazards: Floats, expectancy: float | None) -> LifeTable:
    """Make a table to age 110 from single-year `hazards` that start at `first_age`.

    `expectancy` is the life expectancy at the age where the hazards stop. The table keeps it, if it is known.
    """
    known = np.append(np.zeros(first_age), hazards)
    if len(known) >= OLDEST:
        return _closed_at_110(known, expectancy, first_age)
    if expectancy:
        return _extended_to_meet(known, expectancy, first_age)
    # With no life expectancy to meet, a logistic tail goes on from the level of the last few known hazards.
    share_of_plateau = np.clip(known[-_RECENT_AGES:].mean() / _PLATEAU, 1e-6, 0.9)  # so that it has a logit
    recent_level = np.log(share_of_plateau / (1 - share_of_plateau))
    years_to_last_age = _RECENT_AGES // 2  # from the middle one of the recent ages
    tail = _logistic_tail(recent_level + years_to_last_age * _USUAL_SLOPE, OLDEST - len(known))
    return _with_tail(known, tail, first_age)


def _closed_at_110(known: Floats, expectancy: float | None, first_age: int) -> LifeTable:
    """Make a table from hazards that reach 110, folding all that lies past that age into one life expectancy."""
    alive = np.exp(-np.append(0, np.cumsum(known[OLDEST:])))  # of those who reach 110
    years_at_known_ages = (alive[1:] + alive[:-1]).sum() / 2
    expectancy_beyond = expectancy or 1 / max(known[-1], 0.5)  # the last hazard goes on, leaving two years at most
    last_expectancy = years_at_known_ages + alive[-1] * expectancy_beyond
    return LifeTable(known[:OLDEST], float(last_expectancy), first_age)


def _extended_to_meet(known: Floats, expectancy: float, first_age: int) -> LifeTable:
    """Add the tail that gives `expectancy` at the age where the `known` hazards stop, finding it by bisection."""

    def table_at(level: float) -> LifeTable:
        tail = _logistic_tail(level, OLDEST - len(known))
        # The curve has almost reached its plateau here, so a shorter life needs the plateau itself to rise.
        if level > _PAST_PLATEAU:
            tail = tail * np.exp(level - _PAST_PLATEAU)
        return _with_tail(known, tail, first_age)

    low, high = _LEVELS
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if table_at(middle).ex[len(known)] > expectancy:
            low = middle
        else:
            high = middle
    return table_at(low)


def _logistic_tail(level: float, years: int) -> Floats:
    """Give the hazards t = 1, 2, ... `years` years past the last known age, on a logistic curve after Kannisto.

    hazard(t) = plateau / (1 + exp(-level - slope * t))
    """
    ahead = np.arange(1, years + 1)
    return _PLATEAU / (1 + np.exp(-level - _USUAL_SLOPE * ahead))


def _with_tail(known: Floats, tail: Floats, first_age: int) -> LifeTable:
    """Join the known hazards and their tail into a table. The tail's last hazard goes on past 110."""
    return LifeTable(np.append(known, tail), float(1 / tail[-1]), first_age)

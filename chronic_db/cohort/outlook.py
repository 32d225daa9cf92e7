"""From an estimate to the rates of a forecast: averaged over some years, calibrated, and carried into old age."""

from dataclasses import dataclass

import numpy as np

from chronic_db.cohort.estimator import Estimate
from chronic_db.cohort.joint import bounded
from chronic_db.cohort.propagate import one_year
from chronic_db.cohort.rates import Rates
from chronic_db.mortality.ratios import MOST_FATALITY
from chronic_db.states import Floats, bits, shares
from chronic_db.study.schema import OLDEST, Cohort


@dataclass(frozen=True)
class Outlook:
    rates: Rates
    terms: Floats  # (modelled ages, terms): with `factor` and `added` (modelled ages, n), what rates.onset is made of
    factor: Floats
    added: Floats
    old_states: Floats  # (ages past the modelled, 2**n)

    def start(self, surveyed: Floats) -> Floats:
        """A wave's states at the modelled ages, and older people's. Shape (ages to 110, 2**n)."""
        old = np.repeat(surveyed[-1:], len(self.old_states), axis=0) if self.rates.held else self.old_states
        return np.concatenate([surveyed, old])


def over_the_year(values: Floats) -> Floats:
    """Somebody aged a on 1 January spends half the year at a and half at a + 1. The last age stands for the next."""
    return (values + np.concatenate([values[1:], values[-1:]])) / 2


def outlook(estimate: Estimate, first_year: int, last_year: int, settings: Cohort) -> Outlook:
    layout, n = estimate.layout, estimate.n
    years = [place for place, year in enumerate(layout.years) if first_year <= year <= last_year]
    joint = estimate.joint(years)
    terms = over_the_year(layout.terms[:, years].mean(axis=1))
    wanted = over_the_year(np.maximum(estimate.one_way[:, years].mean(axis=1), 0))
    midway = over_the_year(joint)
    parts = [estimate.state_incidence(bit, terms, midway, wanted[:, bit]) for bit in range(n)]
    onset, factor, added = (np.stack([part[place] for part in parts], axis=1) for place in range(3))
    steps = OLDEST - layout.ages[0]
    rates = Rates(
        int(layout.ages[0]),
        onset,
        np.zeros(steps),
        np.zeros((steps, n)),
        estimate.deaths.overlap,
        12 // settings.cycle_months,
        settings.hold_prevalence,
    )
    return Outlook(rates, terms, factor, added, _fill_mortality(rates, estimate, years, joint))


def _fill_mortality(rates: Rates, estimate: Estimate, years: list[int], joint: Floats) -> Floats:
    """Set each age's base mortality and fatality. Past the modelled ages, a cohort carried on from the last stands
    in for the survey; its states are returned."""
    deaths, calibrate = estimate.deaths, estimate.calibrate
    all_cause = over_the_year(deaths.all_cause[:, years].mean(axis=1))
    surveyed = over_the_year(estimate.fatality[:, years].mean(axis=1))
    states = list(joint)
    for index, age in enumerate(range(rates.first_age, OLDEST)):
        prevalence, old = bounded(states[index] @ bits(rates.n)), index >= len(joint) - 1
        if old and rates.held:
            rates.base[index] = all_cause[age]
        elif deaths.ratios:
            rates.base[index], rates.fatality[index] = 1, np.expm1(deaths.ratios.logs(np.array([age + 1.0]))[0])
            _scale(rates, index, all_cause[age] / (states[index] @ rates.death_rates(age)))
        else:
            assert deaths.by_cause is not None
            by_cause = deaths.by_cause[age : age + 2, years].mean(axis=(0, 1))
            rates.fatality[index] = np.minimum(by_cause / prevalence, MOST_FATALITY) if old else surveyed[index]
            _shift(rates, index, all_cause[age] - rates.fatality[index] @ prevalence, all_cause[age])
        for _ in range(30 if calibrate or old else 0):
            later, _ = one_year(states[index][None], *rates.hazards(age), rates.cycles)
            achieved = -np.log(later.sum())
            if not calibrate or abs(achieved - all_cause[age]) <= 1e-6 * all_cause[age] + 1e-12:
                break
            if deaths.ratios:
                _scale(rates, index, all_cause[age] / achieved)
            else:
                _shift(rates, index, all_cause[age] - achieved, all_cause[age])
        if old:
            states.append(shares(later[0]))
    return np.array(states[len(joint) :])


def _scale(rates: Rates, index: int, factor: float) -> None:
    rates.base[index] *= factor
    rates.fatality[index] *= factor


def _shift(rates: Rates, index: int, change: float, all_cause: float) -> None:
    """Move the base rate. It is never negative: if the causes alone exceed all deaths, they give way."""
    base = rates.base[index] + change
    rates.base[index] = max(base, 0)
    if base < 0:
        rates.fatality[index] *= all_cause / (all_cause - base)

"""The measures of `forecast_total` and `budget`, from one sex's people and their ledger."""

import numpy as np

from chronic_db.cohort.forecast.people import Tallies
from chronic_db.demography.standards import standard_weights
from chronic_db.policy.ledger import Ledger
from chronic_db.policy.valuation import Values, reported_values
from chronic_db.states import Floats, Ints, ratio
from chronic_db.study.schema import Study


def yearly_measures(study: Study, years: int, tallies: Tallies, ledger: Ledger, values: Values) -> dict[str, Floats]:
    """Give each measure of `forecast_total` by name, summed over ages. Shapes (scenarios, years).

    People are counted on 1 January, and the rest is over the whole year. Only the first `years` are kept, since lives
    may have been followed past the forecast's end.
    """
    names = study.bit_order
    measures = {"persons": tallies.people, "healthy": tallies.by_count[..., 0]}
    if len(names) > 1:
        measures["several"] = tallies.by_count[..., 2:].sum(axis=-1)
    measures |= {f"cases_of_{name}": tallies.cases[..., bit] for bit, name in enumerate(names)}
    measures |= {f"new_cases_of_{name}": ledger.new_cases[..., bit] for bit, name in enumerate(names)}
    measures["deaths"] = ledger.deaths
    measures |= {f"episodes_of_{names[bit]}": ledger.new_cases[..., bit] for bit in study.recovering_bits(names)}
    measures |= {f"use_of_{name}": ledger.use[..., number] for number, name in enumerate(study.services)}
    measures |= {name: values[name] for name in reported_values(study, names)}
    return {name: by_age[:, :years].sum(axis=2) for name, by_age in measures.items()}


def standardised(ages: Ints, years: int, tallies: Tallies) -> Floats:
    """Give the baseline's prevalence at the modelled `ages`, in each standard population: (STANDARDS, years, n)."""
    by_age = ratio(tallies.cases[0, :years], tallies.people[0, :years, :, None])
    weights = standard_weights(ages[0], ages[-1])[:, ages[0] :]
    return np.einsum("wa,yan->wyn", weights, by_age)  # the weighted sum over the ages, a


def budget(years: int, values: Values) -> Floats:
    """Give what each scenario adds to a year's spending on the programme, on care, and in all.

    The costs are not discounted. Shape (scenarios, years, 3).
    """
    programme = values["undiscounted_programme_cost"][:, :years].sum(axis=2)
    care = values["undiscounted_cost"][:, :years].sum(axis=2)
    baseline_care = care[0]
    return np.stack([programme, care - baseline_care, programme + care - baseline_care], axis=-1)

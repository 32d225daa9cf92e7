"""The measures of `forecast_total`, from one sex's people and their ledger."""

from chronic_db.cohort.forecast.people import Tallies
from chronic_db.policy.ledger import Ledger
from chronic_db.policy.valuation import Values, reported_values
from chronic_db.states import Floats
from chronic_db.study.schema import Study


def yearly_measures(study: Study, tallies: Tallies, ledger: Ledger, values: Values) -> dict[str, Floats]:
    """Shapes (scenarios, years). People are counted on 1 January, and the rest is over the whole year."""
    names = study.bit_order
    by_count, cases = (part[:, :-1].sum(axis=2) for part in (tallies.by_count, tallies.cases))
    measures = {"persons": by_count.sum(axis=-1), "healthy": by_count[..., 0]}
    if len(names) > 1:
        measures["several"] = by_count[..., 2:].sum(axis=-1)
    measures |= {f"cases_of_{name}": cases[..., bit] for bit, name in enumerate(names)}
    measures |= {f"use_of_{name}": ledger.use[..., number].sum(axis=2) for number, name in enumerate(study.services)}
    return measures | {name: values[name].sum(axis=2) for name in reported_values(study, names)}

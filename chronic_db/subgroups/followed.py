"""The subgroups' ratios of deaths, from their own respondents' follow-up, by two weighted Poisson regressions.

The first gives everybody's death rate by age and sex. The second sets each subgroup's deaths against that rate:

    log ratio = level + slope * (age - 65) / 10 + difference * sex

Each of the three has a normal prior about 0, whose width is learnt from all the subgroups together. So a subgroup with
few deaths stays near everybody.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from chronic_db.constants import OLDEST, SEXES
from chronic_db.errors import NotConverged
from chronic_db.evidence import Evidence
from chronic_db.mortality.linked import AGES_WITH_DEATHS, age_and_sex_terms
from chronic_db.mortality.poisson import poisson
from chronic_db.mortality.ratios import PIVOT_AGE
from chronic_db.newton import Optimum, maximise
from chronic_db.prevalence.surface import log_evidence
from chronic_db.states import Floats, ratio, shares
from chronic_db.store.workspace import Workspace
from chronic_db.subgroups.headcounts import numbered
from chronic_db.survey.design import Design, Replicate, UnitSums

# People keep their subgroup, unlike their health, so all of their follow-up counts. It is cut into spans, and in each
# they are as old as at its middle.
_SPAN_YEARS = 5
_MOST_YEARS = 30
# The widths that the priors of the level, the slope and the difference may have, on the log scale.
_WIDTHS = ((0.025, 0.05, 0.1, 0.2, 0.4, 0.8), (0.01, 0.02, 0.04, 0.08, 0.16), (0.025, 0.05, 0.1, 0.2, 0.4))
_FLAT = 1e-3  # a penalty that only keeps the first regression finite
_TOLERANCE = 1e-8  # on the log scale


@dataclass(frozen=True)
class Followed:
    """A cell is a sex, a reported age and a span of follow-up."""

    design: Design
    deaths: Floats  # by row of the query followed_subgroup
    years: Floats
    sums: UnitSums  # to (the subgroups and then the people in none, cells)
    female: Floats  # (cells,)
    age: Floats  # (cells,)
    is_first_span: Floats  # (cells,): surveys miss the dying, so deaths are few at first
    died: Floats  # (subgroups,): the respondents who did
    scale: Floats  # (subgroups, 1): makes each one's weighted deaths count for as much as their effective number
    youngest: float  # the ratios follow age between these two
    oldest: float
    widths: Floats  # (3,)

    def _terms(self, female: Floats, age: Floats) -> Floats:
        """Younger ages hold the youngest's ratio, and older ones fade to 1 at 110, as a condition's does."""
        decades = (np.clip(age, self.youngest, self.oldest) - PIVOT_AGE) / 10
        fading = 1 - np.clip(age - self.oldest, 0, None) / max(OLDEST + 1 - self.oldest, 1)
        return np.column_stack([np.ones(len(age)), decades, female - 0.5]) * np.maximum(fading, 0)[:, None]

    def fit(self, replicate: Replicate) -> Optimum:
        """A replicate also draws the priors' centres from the priors, which makes it a draw from the posterior."""
        multipliers = self.design.multipliers(replicate)
        deaths, years = (np.maximum(self.sums.totals(own, multipliers), 0) for own in (self.deaths, self.years))
        of_everybody = np.column_stack([age_and_sex_terms(self.female, self.age), self.is_first_span])
        per_death = self.scale.mean()
        penalty = np.full(of_everybody.shape[1], _FLAT)
        rates = poisson(of_everybody, per_death * deaths.sum(axis=0), per_death * years.sum(axis=0), penalty)
        observed = self.scale * deaths[:-1]
        as_everybody = self.scale * years[:-1] * np.exp(of_everybody @ rates.coefficients)
        terms = self._terms(self.female, self.age)

        def derivatives(coefficients: Floats) -> tuple[Floats, Floats]:
            expected = as_everybody * np.exp(coefficients @ terms.T)
            return (observed - expected) @ terms, (expected[:, None, :] * terms.T) @ terms

        start = np.zeros((len(observed), len(self.widths)))
        draws = self.design.normal_draws(replicate if self.design.resamples else None, start.shape, "subgroups' deaths")
        best = maximise(start, derivatives, self.widths**-2, _TOLERANCE, centre=self.widths * draws)
        if replicate is None and not (rates.converged and best.converged.all()):
            raise NotConverged("the subgroups' deaths")
        return best

    def ratios(self, replicate: Replicate) -> dict[str, Floats]:
        """By sex, in the middle of each year of age. Shapes (ages 0 to 110, subgroups)."""
        coefficients, middles = self.fit(replicate).coefficients, np.arange(OLDEST + 1) + 0.5
        return {
            sex: np.exp(self._terms(np.full(len(middles), sex == "female"), middles) @ coefficients.T) for sex in SEXES
        }


def read_followed(workspace: Workspace, evidence: Evidence) -> Followed | None:
    """There is nothing to fit if nobody in any subgroup died."""
    names, first_age = evidence.subgroup_names, evidence.study.age_span[0]
    rows = workspace.arrays("followed_subgroup", span=_SPAN_YEARS, most=_MOST_YEARS, first_age=first_age)
    subgroup = numbered(rows["subgroup"], names)
    if not rows["died"][subgroup < len(names)].any():
        return None
    keys = [rows[key].astype(int) for key in ("female", "age", "last_age", "since")]
    (female, first, last, since), cell = np.unique(keys, axis=1, return_inverse=True)
    sums = UnitSums.of(rows["unit"], [subgroup, cell.ravel()], (len(names) + 1, len(female)))
    age = evidence.split_bands(female, first, last) @ (np.arange(OLDEST + 1) + 0.5) + since + _SPAN_YEARS / 2
    died = sums.totals(rows["died"])
    youngest, oldest = np.quantile(np.repeat(age, died.sum(axis=0).astype(int)), AGES_WITH_DEATHS)
    weighted = sums.totals(rows["deaths"], evidence.design.multipliers(None)).sum(axis=1)
    squared = sums.totals(rows["deaths_squared"]).sum(axis=1)
    scale = np.where(squared > 0, ratio(weighted, squared), weighted.sum() / squared.sum())[:-1, None]
    widest = np.array([choices[-1] for choices in _WIDTHS])
    cells = female.astype(float), age, (since == 0).astype(float)
    found = Followed(
        evidence.design,
        rows["deaths"],
        rows["years"],
        sums,
        *cells,
        died.sum(axis=1)[:-1],
        scale,
        youngest,
        oldest,
        widest,
    )
    return replace(found, widths=_learn_widths(found.fit(None), widest))


def _learn_widths(fit: Optimum, widths: Floats) -> Floats:
    """The geometric mean of the possible widths, weighted by their marginal likelihood over all the subgroups."""
    choices = np.array(list(product(*_WIDTHS)))
    pulls = (fit.information @ fit.coefficients[..., None])[..., 0]
    of_data = fit.information - np.diag(widths**-2)
    log_weights = np.sum([log_evidence(pull, own, choices) for pull, own in zip(pulls, of_data)], axis=0)
    return np.exp(shares(np.exp(log_weights - log_weights.max())) @ np.log(choices))

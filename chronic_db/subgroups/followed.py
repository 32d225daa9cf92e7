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
from chronic_db.states import Arrays, Flags, Floats, ratio, shares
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
    """The deaths and the years at risk of each subgroup's respondents, ready for a replicate to weight again.

    A cell is a sex, a reported age and a span of follow-up.
    """

    design: Design
    deaths: Floats  # by row of the query followed_subgroup
    years: Floats  # at risk, by the same rows
    sums: UnitSums  # to (the subgroups and then the people in none, cells)
    female: Floats  # (cells,)
    age: Floats  # (cells,)
    is_first_span: Floats  # (cells,): surveys miss the dying, so deaths are few at first
    died: Floats  # (subgroups,): the number of respondents who died
    scale: Floats  # (subgroups, 1): turns each subgroup's weighted deaths into their effective number
    youngest: float  # the ratios follow age from this to `oldest`
    oldest: float
    widths: Floats  # (3,): of the priors on the level, the slope and the difference

    def _terms(self, female: Floats, age: Floats) -> Floats:
        """Give the three terms of a subgroup's log ratio of deaths: 1, decades of age, and sex. Shape (rows, 3).

        Below `youngest` the terms are held. Past `oldest` they fade to 0 by the end of age 110, so that the ratio fades
        to 1, as a condition's hazard ratio does.
        """
        decades = (np.clip(age, self.youngest, self.oldest) - PIVOT_AGE) / 10
        years_past_oldest = np.maximum(age - self.oldest, 0)
        years_to_fade = max(OLDEST + 1 - self.oldest, 1)
        strength = np.maximum(1 - years_past_oldest / years_to_fade, 0)
        return np.column_stack([np.ones(len(age)), decades, female - 0.5]) * strength[:, None]

    def _everybodys_rates(self, deaths: Floats, years: Floats) -> tuple[Floats, Flags]:
        """Fit everybody's death rate in each cell by Poisson regression, and say whether that converged.

        The weighted `deaths` and `years` at risk have a row for each subgroup, and one for the people in none. Each
        column is a cell: a sex, a reported age and a span of follow-up. The first span has a term of its own, since
        surveys miss the dying.
        """
        terms = np.column_stack([age_and_sex_terms(self.female, self.age), self.is_first_span])
        # This turns weights into effective numbers of deaths. The slight penalty only keeps the fit finite.
        scale = self.scale.mean()
        penalty = np.full(terms.shape[1], _FLAT)
        fit = poisson(terms, scale * deaths.sum(axis=0), scale * years.sum(axis=0), penalty)
        return np.exp(terms @ fit.coefficients), fit.converged

    def fit(self, replicate: Replicate) -> Optimum:
        """Fit each subgroup's level, slope and difference between the sexes (subgroups, 3), by Poisson regression.

            expected deaths = years at risk * everybody's death rate * exp(terms @ coefficients)

        A replicate also draws the priors' centres from the priors, which makes its result a draw from the posterior.
        """
        multipliers = self.design.multipliers(replicate)
        deaths = np.maximum(self.sums.totals(self.deaths, multipliers), 0)
        years = np.maximum(self.sums.totals(self.years, multipliers), 0)
        rates, rates_converged = self._everybodys_rates(deaths, years)
        # `scale` turns weighted deaths into effective numbers, so that the data count for what they should beside the
        # priors.
        observed = self.scale * deaths[:-1]  # the last row is of the people in no subgroup
        at_everybodys_rates = self.scale * years[:-1] * rates
        terms = self._terms(self.female, self.age)

        def derivatives(coefficients: Floats) -> tuple[Floats, Floats]:
            """Give the gradient and the information of each subgroup's Poisson log likelihood."""
            expected = at_everybodys_rates * np.exp(coefficients @ terms.T)
            gradient = (observed - expected) @ terms
            information = (expected[:, None, :] * terms.T) @ terms
            return gradient, information

        start = np.zeros((len(observed), len(self.widths)))
        drawn_for = replicate if self.design.resamples else None  # None gives draws of 0
        draws = self.design.normal_draws(drawn_for, start.shape, "subgroups' deaths")
        best = maximise(start, derivatives, self.widths**-2, _TOLERANCE, centre=self.widths * draws)
        if not (rates_converged and best.converged.all()):
            raise NotConverged("the subgroups' deaths")
        return best

    def ratios(self, replicate: Replicate) -> dict[str, Floats]:
        """Give, by sex, each subgroup's fitted ratio of deaths in the middle of each year of age.

        The arrays have the shape (ages 0 to 110, subgroups).
        """
        coefficients = self.fit(replicate).coefficients
        middle_ages = np.arange(OLDEST + 1) + 0.5
        by_sex = {}
        for sex in SEXES:
            female = np.full(len(middle_ages), sex == "female")
            by_sex[sex] = np.exp(self._terms(female, middle_ages) @ coefficients.T)
        return by_sex


def read_followed(workspace: Workspace, evidence: Evidence) -> Followed | None:
    """Read the subgroups' follow-up, and learn from it how widely their ratios of deaths differ.

    It gives None if nobody in any subgroup died, since there is then nothing to fit.
    """
    names = evidence.subgroup_names
    first_age = evidence.study.age_span[0]
    rows = workspace.arrays("followed_subgroup", span=_SPAN_YEARS, most=_MOST_YEARS, first_age=first_age)
    subgroup = numbered(rows["subgroup"], names)
    if not rows["died"][subgroup < len(names)].any():
        return None

    # A cell is a sex, a reported band of ages and a span of follow-up. Its people are as old as at the span's middle.
    row_keys = [rows[key].astype(int) for key in ("female", "age", "last_age", "since")]
    cell_keys, cell = np.unique(row_keys, axis=1, return_inverse=True)
    female, band_start, band_end, years_since_survey = cell_keys
    sums = UnitSums.of(rows["unit"], [subgroup, cell.ravel()], (len(names) + 1, len(female)))
    age_at_survey = evidence.split_bands(female, band_start, band_end) @ (np.arange(OLDEST + 1) + 0.5)
    age = age_at_survey + years_since_survey + _SPAN_YEARS / 2

    died = sums.totals(rows["died"])
    ages_at_death = np.repeat(age, died.sum(axis=0).astype(int))
    # The ratios follow age only between these quantiles of age at death, since few deaths lie beyond them.
    youngest, oldest = np.quantile(ages_at_death, AGES_WITH_DEATHS)
    # A first fit under the widest priors shows how much the subgroups differ, and the widths are learnt from it.
    widest = np.array([choices[-1] for choices in _WIDTHS])
    followed = Followed(
        design=evidence.design,
        deaths=rows["deaths"],
        years=rows["years"],
        sums=sums,
        female=female.astype(float),
        age=age,
        is_first_span=(years_since_survey == 0).astype(float),
        died=died.sum(axis=1)[:-1],
        scale=_effective_per_weight(evidence.design, sums, rows),
        youngest=youngest,
        oldest=oldest,
        widths=widest,
    )
    return replace(followed, widths=_learn_widths(followed.fit(None), widest))


def _effective_per_weight(design: Design, sums: UnitSums, rows: Arrays) -> Floats:
    """Give the effective number of deaths that one unit of weight stands for in each subgroup. Shape (subgroups, 1).

    With w the weights of the people who died, Kish's effective number is sum(w)**2 / sum(w**2), so each unit of weight
    has sum(w) / sum(w**2) of it. A subgroup in which nobody died takes that figure from all the deaths.
    """
    weights = sums.totals(rows["deaths"], design.multipliers(None)).sum(axis=1)
    squared_weights = sums.totals(rows["deaths_squared"]).sum(axis=1)
    overall = weights.sum() / squared_weights.sum()
    per_weight = np.where(squared_weights > 0, ratio(weights, squared_weights), overall)
    return per_weight[:-1, None]  # the last is of the people in no subgroup


def _learn_widths(fit: Optimum, widths: Floats) -> Floats:
    """Choose the widths of the three priors, from a `fit` of all the subgroups under priors of the given `widths`.

    The result is the geometric mean of every combination in _WIDTHS, weighted by its marginal likelihood.
    """
    choices = np.array(list(product(*_WIDTHS)))
    # Take the prior out of the fit. That leaves each subgroup's log likelihood as  pull @ b - b @ information @ b / 2.
    pulls = (fit.information @ fit.coefficients[..., None])[..., 0]
    informations = fit.information - np.diag(widths**-2)
    by_subgroup = [log_evidence(pull, information, choices) for pull, information in zip(pulls, informations)]
    log_weights = np.sum(by_subgroup, axis=0)
    weights = shares(np.exp(log_weights - log_weights.max()))
    return np.exp(weights @ np.log(choices))

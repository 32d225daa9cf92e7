"""Set up one condition's regression from its sources, and fit it for everybody and then for the subgroups."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from chronic_db.constants import OLDEST, RECALL_YEARS
from chronic_db.prevalence.borrowing import departure_prior
from chronic_db.prevalence.curves import FEWEST_WAVES
from chronic_db.prevalence.joint import bounded
from chronic_db.prevalence.observed import Observed
from chronic_db.prevalence.sample import Counts
from chronic_db.prevalence.sources import other_levels, straying_waves
from chronic_db.prevalence.surface import Prior, Surface, Trials, fit_surfaces_alike
from chronic_db.prevalence.surface_design import Recall, SurfaceDesign
from chronic_db.prevalence.terms import BLOCKS, OVER_TIME, Terms
from chronic_db.prevalence.trends import Source, longest_span, trend_source
from chronic_db.states import Floats, expit

_ROUNDS_FOR_TREND = 2  # of centring the prior on a stated trend, and fitting again

Levels = tuple[tuple[int, ...], ...]  # sets of points, each of which has a level of its own
DesignMaker = Callable[[Levels, int | None], SurfaceDesign]  # `make_design`, with its first two arguments given


@dataclass(frozen=True)
class ConditionFit:
    """One condition's regression, and the surfaces that were fitted with it."""

    source: Source  # of its change over time
    breaks: list[float]  # the years in which its question changed, as far as its data span them
    youngest: float  # as in Curves
    design: SurfaceDesign
    taken: Floats  # (chances,): 1 for each that is in the likelihood, else 0
    priors: dict[str, Prior]  # by subgroup
    surfaces: dict[str, Surface]  # by subgroup, but only for those that its sources have

    def surface_of(self, subgroup: str) -> Surface:
        """Give a subgroup's surface, or everybody's if no source has this condition for that subgroup."""
        return self.surfaces.get(subgroup, self.surfaces["all"])

    def successes_and_trials(self, counts: Counts, bit: int) -> Trials:
        """Give the counts that the regression explains: cases among people, and then any recent among dated cases.

        Each has a value for every point (a wave, sex and reported age), and a second run of them if ages at onset are
        fitted. Dated cases are those who gave an age at onset. Points that are left out of the fit count as 0.
        """
        successes = counts.cases[:, bit]
        trials = counts.people[:, bit]
        if self.design.recall:
            successes = np.concatenate([successes, counts.recent[:, bit]])
            trials = np.concatenate([trials, counts.dated[:, bit]])
        return Trials(self.taken * successes, self.taken * trials)

    def residuals(self, subgroup: str, counts: Counts, bit: int) -> Floats:
        """Give the successes in `counts`, less those that the subgroup's surface expects."""
        successes, trials = self.successes_and_trials(counts, bit)
        return successes - trials * self.surfaces[subgroup].chances


def fit_condition(observed: Observed, terms: Terms, design_for: DesignMaker, bit: int) -> ConditionFit:
    """Fit one condition's surface for everybody, and then each subgroup's as a departure from that.

    A surface is prevalence as a smooth function of sex, age and time. It is fitted to points, each of which is one
    wave, sex and reported age. `bit` is the condition's place in the study, and `design_for` builds its design matrix.
    """
    study = observed.evidence.study
    condition = study.conditions[study.bit_order[bit]]
    shown = observed.shown(bit)
    years = observed.points["year"]
    times_by_origin = [years[origin.points & shown] for origin in observed.origins[bit]]
    anybody_dated = observed.counts["all"].dated[observed.used, bit].any()
    source = trend_source(condition, times_by_origin, anybody_dated)

    # A change of question matters only if the data have points on both sides of it.
    breaks = [year for year in condition.breaks if shown.any() and years[shown].min() < year <= years[shown].max()]
    levels = own_levels(observed, bit, breaks)
    taken = _points_to_fit(observed, bit)
    if source == "onset ages":
        design = design_for(levels, bit)
        taken = np.tile(taken, 2)  # each point has a second chance: that a case is recent
    else:
        design = design_for(levels, None)
    fit = ConditionFit(source, breaks, _late_first_age(observed, bit), design, taken, priors={}, surfaces={})

    left_out = _blocks_left_out(source, times_by_origin, breaks)
    prior = _everybodys_prior(observed, terms, bit, len(levels), left_out)
    _add_surfaces(fit, observed, terms, bit, ["all"], prior)
    subgroups = [name for name in observed.counts if name != "all" and observed.shown(bit, name).any()]
    if subgroups:
        around_everybody = departure_prior(prior, fit.surfaces["all"].coefficients)
        _add_surfaces(fit, observed, terms, bit, subgroups, around_everybody)
    return fit


def _add_surfaces(
    fit: ConditionFit, observed: Observed, terms: Terms, bit: int, subgroups: list[str], prior: Prior
) -> None:
    """Fit the surfaces of some subgroups together, and store them and their priors in `fit`.

    A surface is prevalence as a smooth function of sex, age and time. The subgroups share the widths of their priors.
    If the study states a trend in prevalence, each prior is centred on that trend and the fit is made again.
    """
    study = observed.evidence.study
    stated_trend = study.conditions[study.bit_order[bit]].prevalence_trend
    # Where a source's sample sizes are unknown, the fit judges the counts' precision by their scatter alone.
    sized = all(origin.sized for origin in observed.origins[bit])
    samples = [fit.successes_and_trials(observed.counts[name], bit) for name in subgroups]
    priors = [prior] * len(subgroups)
    surfaces = fit_surfaces_alike(fit.design, priors, samples, sized)
    if stated_trend:
        # On the logit scale a stated trend depends on the fitted level, which the trend moves a little in its turn.
        for _ in range(_ROUNDS_FOR_TREND):
            priors = [_with_trend(prior, terms, observed, surface, stated_trend) for surface in surfaces]
            surfaces = fit_surfaces_alike(fit.design, priors, samples, sized)
    fit.priors.update(zip(subgroups, priors))
    fit.surfaces.update(zip(subgroups, surfaces))


def _late_first_age(observed: Observed, bit: int) -> float:
    """Give the first age of a condition's sources, if that is later than the study's or another source's; else 0.

    It is always 0 in a study without published tables.

    Below an age that this gives, the data say nothing, so the condition's log odds are carried on in a straight line.
    """
    study = observed.evidence.study
    shown = observed.shown(bit)
    if not study.prevalence or not shown.any():
        return 0
    ages = observed.points["age"]
    first_age = ages[shown].min(initial=OLDEST)
    youngest_needed = min(study.age_span[0], ages.min())
    return first_age if first_age > youngest_needed else 0


def own_levels(observed: Observed, bit: int, breaks: list[float]) -> Levels:
    """List the sets of points that get a level of their own, because they measure the condition differently.

    These are the points before each break in its question, and the points of each source but the leading one.

    A point is one wave, sex and reported age, and a level is a shift in log odds. Results are given at the level of the
    leading source. Each set is a tuple of point numbers, so that it can be the key of a cache.
    """
    before_breaks = [observed.points["year"] < year for year in breaks]
    levels = [*before_breaks, *other_levels(observed.origins[bit], observed.points)]
    return tuple(tuple(np.flatnonzero(level).tolist()) for level in levels)


def make_design(observed: Observed, terms: Terms, levels: Levels, recalled_bit: int | None) -> SurfaceDesign:
    """Build the design matrix. Its columns are the surface's terms, then the `levels`, and then the waves.

    If `recalled_bit` names a condition, the design also predicts the share of its cases that are recent.

    A point is one wave, sex and reported age, which may be a band. The matrix has a row for each single year of age in
    each point. Each of `levels` is a set of points that share a shift in log odds.
    """
    points = observed.points
    point, age = np.nonzero(observed.in_single_years)  # of each row
    middle_age = age + 0.5
    female = points["female"][point].astype(float)
    time = points["year"][point]
    in_level = [np.isin(point, level) for level in levels]
    in_wave = np.eye(points["wave_id"].max() + 1)[points["wave_id"][point]]
    survey_columns = np.column_stack([*in_level, in_wave])

    def terms_years_ago(years: float | Floats) -> Floats:
        """Give the design matrix of the same people, when they were so many years younger."""
        return np.column_stack([terms.design(female, middle_age - years, time - years), survey_columns])

    design = SurfaceDesign(
        terms=terms_years_ago(0),
        share=observed.in_single_years[point, age],
        first_row=np.searchsorted(point, points["point"]),
    )
    if recalled_bit is None:
        return design

    # Cases that are not recent are the survivors of those who had it some years ago. So the design also needs the terms
    # at that time, and the cases' survival since then, relative to everybody's.
    years_by_point = observed.years_recalled(recalled_bit)
    age_midway = np.maximum(observed.middles - years_by_point / 2, 0).astype(int)
    excess_deaths = observed.excess[points["female"].astype(int), age_midway, recalled_bit]
    survival = np.exp(-years_by_point * excess_deaths)
    years_by_row = np.nan_to_num(middle_age - points["recall_start"][point, recalled_bit], nan=RECALL_YEARS)
    return replace(design, recall=Recall(terms_years_ago(years_by_row), survival))


def _points_to_fit(observed: Observed, bit: int) -> Floats:
    """Give 1 for each point (a wave, sex and reported age) that one condition's fit should use, and 0 for the rest.

    If nobody younger than the modelled ages has the condition, they may not have been asked, so their points are left
    out. The same goes for the people who are older than the modelled ages.
    """
    first_age, last_age = observed.evidence.study.age_span
    ages = observed.points["age"]
    cases = observed.counts["all"].cases[:, bit]
    taken = observed.used.astype(float)
    for outside in (ages < first_age, ages > last_age):
        if not cases[outside & observed.used].any():
            taken[outside] = 0
    return taken


def _blocks_left_out(source: Source, times_by_origin: list[Floats], breaks: list[float]) -> tuple[str, ...]:
    """Name the blocks of change over time that a condition's data cannot show.

    A trend is fitted only from waves or ages at onset. Bends and turns need three waves of one source, and one more for
    each break.

    A block is one kind of term in the regression. A bend curves the trend smoothly, and turns let it change at each
    wave. A break is a year in which the question changed.
    """
    if source in ("stated", "none"):
        return OVER_TIME
    most_waves = max((len(np.unique(times)) for times in times_by_origin), default=0)
    has_enough_waves = most_waves >= FEWEST_WAVES + len(breaks)
    if source == "waves" and has_enough_waves and longest_span(times_by_origin, breaks) > 0:
        return ()
    return ("bend", "turn")


def _everybodys_prior(observed: Observed, terms: Terms, bit: int, levels: int, left_out: tuple[str, ...]) -> Prior:
    """Make the prior, centred on 0, for the coefficients of one condition's regression in the whole population.

    The blocks in `left_out` get a scale of 0, and so do the effects of waves that are taken to have none.

    A block is one kind of term, and a scale of 0 holds a coefficient at 0. `levels` is the number of shifts in log odds
    that allow for a changed question or a further source.
    """
    people = observed.counts["all"].people[:, bit] * observed.used
    has_effect = straying_waves(observed.origins[bit], observed.points, people)
    block, scale = terms.blocks_and_scales(levels, len(has_effect))
    scale[block == BLOCKS.index("wave")] = has_effect
    for name in left_out:
        scale[block == BLOCKS.index(name)] = 0
    return Prior(block, scale, centre=np.zeros(len(block)))


def _with_trend(prior: Prior, terms: Terms, observed: Observed, surface: Surface, change: float) -> Prior:
    """Centre a prior's trend on a stated relative `change` in prevalence each year.

    With p the prevalence on `surface` in the middle of the waves, the trend should meet

        (1 - p) * d logit(p) / dt = ln(1 + change)

    Its coefficients are found by least squares, over every single year of age at every point.
    """
    point, age = np.nonzero(observed.in_single_years)
    female = observed.points["female"][point].astype(float)
    middle_time = np.full(len(age), terms.middle)
    logits = terms.design(female, age + 0.5, middle_time) @ surface.coefficients[: terms.count]
    prevalence = bounded(expit(logits))
    # The trend's terms are 0 at the middle time, so their values a year later are their slopes.
    logits_per_year = terms.design(female, age + 0.5, middle_time + 1)[:, terms.is_trend]
    growth_per_year = logits_per_year * (1 - prevalence)[:, None]
    stated_growth = np.full(len(age), np.log1p(change))

    centre = prior.centre.copy()
    centre[np.flatnonzero(terms.is_trend)] = np.linalg.lstsq(growth_per_year, stated_growth)[0]
    return replace(prior, centre=centre)

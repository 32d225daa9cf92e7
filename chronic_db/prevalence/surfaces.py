"""Every condition's prevalence over age and time, for everybody and each subgroup, in the survey and its replicates."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, partial

import numpy as np

from chronic_db.constants import OLDEST, RECALL_YEARS, SEXES
from chronic_db.prevalence.borrowing import departure_prior
from chronic_db.prevalence.curves import FEWEST_WAVES, Curves
from chronic_db.prevalence.joint import bounded
from chronic_db.prevalence.observed import Observed
from chronic_db.prevalence.sample import Counts
from chronic_db.prevalence.sources import other_levels, straying_waves
from chronic_db.prevalence.surface import Prior, Recall, Surface, SurfaceDesign, fit_surfaces_alike
from chronic_db.prevalence.terms import BLOCKS, OVER_TIME, Terms, make_terms
from chronic_db.prevalence.trends import Source, longest_span, trend_source
from chronic_db.states import Floats, expit
from chronic_db.survey.design import Replicate

_OLDEST_SHAPED = 100  # past this age the surface is level
_OLDEST_TELLING = 95  # no onset is read from the surface past this age, however many people there are
_ENOUGH_OLD = 200  # effective respondents: onset is read up to the mean age of this many of the oldest
_FEWEST_OLD = 30  # effective respondents past the modelled ages, for them to say anything
_TO_SHOW_TURNS = 10_000  # effective respondents in a wave
_ROUNDS_FOR_TREND = 2

Levels = tuple[tuple[int, ...], ...]  # sets of points, each of which has a level of its own


@dataclass(frozen=True)
class ConditionFit:
    source: Source
    breaks: list[float]
    youngest: float  # as in Curves
    design: SurfaceDesign
    taken: Floats  # (chances,): 1 for each that is in the likelihood, else 0
    priors: dict[str, Prior]  # by subgroup
    surfaces: dict[str, Surface]  # only of the subgroups that its sources have

    def successes_and_trials(self, counts: Counts, bit: int) -> tuple[Floats, Floats]:
        kinds = 2 if self.design.recall else 1
        successes = np.concatenate([counts.cases[:, bit], counts.recent[:, bit]][:kinds])
        trials = np.concatenate([counts.people[:, bit], counts.dated[:, bit]][:kinds])
        return self.taken * successes, self.taken * trials

    def residuals(self, subgroup: str, counts: Counts, bit: int) -> Floats:
        successes, trials = self.successes_and_trials(counts, bit)
        return successes - trials * self.surfaces[subgroup].chances


@dataclass(frozen=True)
class Surfaces:
    observed: Observed
    terms: Terms
    fits: list[ConditionFit]  # by bit
    _earlier: dict[float, "Surfaces"] = field(default_factory=dict)
    _known: dict[tuple[Replicate, tuple[str, ...]], dict[str, Curves]] = field(default_factory=dict, init=False)

    def of(self, replicate: Replicate, subgroups: tuple[str, ...] = ("all",)) -> dict[str, Curves]:
        """Give some subgroups' curves in the survey or in one replicate. The first subgroup must be `all`."""
        if (replicate, subgroups) not in self._known:
            self._known[replicate, subgroups] = self._curves(replicate, subgroups)
        return self._known[replicate, subgroups]

    def _curves(self, replicate: Replicate, subgroups: tuple[str, ...]) -> dict[str, Curves]:
        found: dict[str, list[Floats]] = {}
        for number, name in enumerate(subgroups):
            own = [fit.surfaces.get(name, fit.surfaces["all"]).coefficients for fit in self.fits]
            found[name] = (
                own
                if replicate is None or not self.observed.evidence.design.resamples
                else self._moved(replicate, name, number, found.get("all"))
            )
        from_waves = np.array([fit.source == "waves" for fit in self.fits])
        youngest = np.array([fit.youngest for fit in self.fits])
        return {
            name: Curves(self.terms, np.array([one[: self.terms.count] for one in own]), from_waves, youngest)
            for name, own in found.items()
        }

    def _moved(self, replicate: int, subgroup: str, number: int, everybody: list[Floats] | None) -> list[Floats]:
        """A subgroup's prior is centred on `everybody`, and so moves with it."""
        design, own = self.observed.evidence.design, self.observed.counts[subgroup]
        counts = self.observed.samples[subgroup].counts(design, replicate)
        longest = max(len(fit.priors["all"].centre) for fit in self.fits)
        draws = design.normal_draws(replicate, (len(self.fits), longest), f"prevalence {number}")
        moved = []
        for bit, fit in enumerate(self.fits):
            if everybody and subgroup not in fit.surfaces:
                moved.append(everybody[bit])
                continue
            centre = np.zeros_like(fit.priors[subgroup].centre)
            if everybody:
                centre = everybody[bit] - fit.surfaces["all"].coefficients
            residuals = fit.residuals(subgroup, counts, bit) - fit.residuals(subgroup, own, bit)
            moved.append(fit.surfaces[subgroup].moved(residuals, centre, draws[bit, : len(centre)]))
        return moved

    def at_points(self, time: float) -> Floats:
        """Everybody's prevalence at each point's sex and ages, had it been surveyed at `time`. Shape (points, n)."""
        curves, observed = self.of(None)["all"], self.observed
        by_sex = [
            observed.in_single_years @ curves.at(sex, np.arange(OLDEST + 1) + 0.5, np.array([time]))[:, 0]
            for sex in SEXES
        ]
        return np.where(observed.points["female"][:, None], by_sex[1], by_sex[0])

    def up_to(self, time: float) -> "Surfaces":
        """Everybody's, as they would have been fitted when the wave at `time` was the last."""
        if time not in self._earlier:
            samples, used = {"all": self.observed.samples["all"]}, self.observed.points["year"] <= time
            self._earlier[time] = fit_surfaces(replace(self.observed, samples=samples, used=used))
        return self._earlier[time]

    def oldest_telling(self, sex: str, last_age: int) -> float:
        """The age up to which every condition's sources show how it changes. It is `last_age` + 1 with nobody older."""
        return min(self._oldest_telling(sex, last_age, bit) for bit in range(len(self.fits)))

    def _oldest_telling(self, sex: str, last_age: int, bit: int) -> float:
        people, ages, female = self.observed.by_age(bit)
        older = ages >= last_age + 1
        if people[older & (female == (sex == "female"))].sum() < _FEWEST_OLD / len(SEXES):
            return last_age + 1
        people, ages = people[older], ages[older]
        oldest_first = np.argsort(-ages)
        among_oldest = np.diff(np.minimum(np.cumsum(people[oldest_first]), _ENOUGH_OLD), prepend=0)
        return max(min(float(np.average(ages[oldest_first], weights=among_oldest)), _OLDEST_TELLING), last_age + 1)


def fit_surfaces(observed: Observed) -> Surfaces:
    study, points = observed.evidence.study, observed.points
    youngest, oldest = points["age"].min(), min(points["last_age"].max() + 1, _OLDEST_SHAPED)
    if study.prevalence:
        youngest = min(youngest, study.age_span[0])
    for name in study.dated_conditions:  # recall reaches back before the youngest respondents' ages
        recalled = observed.years_recalled(study.bit_order.index(name))
        youngest = min(youngest, max((points["age"] - recalled).min(), 0))
    terms = make_terms(youngest, max(oldest, study.age_span[1] + 1), np.unique(observed.times), _may_turn(observed))
    designs = cache(partial(make_design, observed, terms))  # most conditions share one
    fits = [_fit_condition(observed, terms, designs, bit) for bit in range(len(study.bit_order))]
    return Surfaces(observed, terms, fits)


def _may_turn(observed: Observed) -> bool:
    """Turns cost time to fit, and small waves could not show them."""
    for bit, people in enumerate(observed.counts["all"].people.T):
        waves = len(np.unique(observed.points["year"][observed.shown(bit)]))
        if waves >= FEWEST_WAVES and people[observed.used].sum() >= _TO_SHOW_TURNS * waves:
            return True
    return False


def _fit_condition(observed: Observed, terms: Terms, designs: Callable[..., SurfaceDesign], bit: int) -> ConditionFit:
    study, everybody = observed.evidence.study, observed.counts["all"]
    condition = study.conditions[study.bit_order[bit]]
    origins, shown, years = observed.origins[bit], observed.shown(bit), observed.points["year"]
    times = [years[one.points & shown] for one in origins]
    source = trend_source(condition, times, everybody.dated[observed.used, bit].any())
    breaks = [year for year in condition.breaks if shown.any() and years[shown].min() < year <= years[shown].max()]
    levels = own_levels(observed, bit, breaks)
    design = designs(levels, bit if source == "onset ages" else None)
    taken = np.tile(_asked(observed, bit), 2 if design.recall else 1)
    first_age = observed.points["age"][shown].min(initial=OLDEST)
    starts_late = (
        bool(study.prevalence) and shown.any() and first_age > min(study.age_span[0], observed.points["age"].min())
    )
    fit = ConditionFit(source, breaks, first_age if starts_late else 0, design, taken, {}, {})
    prior, sized = _prior(observed, terms, bit, source, times, breaks, len(levels)), all(one.sized for one in origins)

    def fit_alike(names: list[str], prior: Prior) -> None:
        samples = [fit.successes_and_trials(observed.counts[name], bit) for name in names]
        priors = [prior] * len(names)
        surfaces = fit_surfaces_alike(design, priors, samples, sized)
        # A stated trend on the logit scale depends on the level, which it moves a little.
        for _ in range(_ROUNDS_FOR_TREND if condition.prevalence_trend else 0):
            priors = [_with_trend(prior, terms, observed, own, condition.prevalence_trend or 0) for own in surfaces]
            surfaces = fit_surfaces_alike(design, priors, samples, sized)
        fit.priors.update(zip(names, priors))
        fit.surfaces.update(zip(names, surfaces))

    fit_alike(["all"], prior)
    if subgroups := [name for name in observed.counts if name != "all" and observed.shown(bit, name).any()]:
        fit_alike(subgroups, departure_prior(prior, fit.surfaces["all"].coefficients))
    return fit


def own_levels(observed: Observed, bit: int, breaks: list[float]) -> Levels:
    """The points before each break in a condition's question, and those of each source but the leading one."""
    before_breaks = [observed.points["year"] < year for year in breaks]
    levels = [*before_breaks, *other_levels(observed.origins[bit], observed.points)]
    return tuple(tuple(np.flatnonzero(level).tolist()) for level in levels)


def make_design(observed: Observed, terms: Terms, levels: Levels, recalled: int | None) -> SurfaceDesign:
    """`recalled` is the bit of a condition whose recent cases are to be predicted too."""
    points = observed.points
    point, age = np.nonzero(observed.in_single_years)
    female, time = points["female"][point].astype(float), points["year"][point]
    at_own_level = [np.isin(point, level) for level in levels]
    of_survey = np.column_stack([*at_own_level, np.eye(points["wave_id"].max() + 1)[points["wave_id"][point]]])

    def years_ago(years: float | Floats) -> Floats:
        return np.column_stack([terms.design(female, age + 0.5 - years, time - years), of_survey])

    design = SurfaceDesign(years_ago(0), observed.in_single_years[point, age], np.searchsorted(point, points["point"]))
    if recalled is None:
        return design
    years = observed.years_recalled(recalled)
    midway = np.maximum(observed.middles - years / 2, 0).astype(int)
    excess = observed.excess[points["female"].astype(int), midway, recalled]
    at_rows = np.nan_to_num(age + 0.5 - points["recall_start"][point, recalled], nan=RECALL_YEARS)
    return replace(design, recall=Recall(years_ago(at_rows), np.exp(-years * excess)))


def _asked(observed: Observed, bit: int) -> Floats:
    """1 at the points to fit. If nobody younger (or older) than the modelled ages has it, they may not have been
    asked."""
    (first, last), ages = observed.evidence.study.age_span, observed.points["age"]
    asked = observed.used.astype(float)
    for outside in (ages < first, ages > last):
        asked[outside] *= observed.counts["all"].cases[outside & observed.used, bit].any()
    return asked


def _prior(
    observed: Observed, terms: Terms, bit: int, source: Source, times: list[Floats], breaks: list[float], levels: int
) -> Prior:
    """`times` are those of each of the condition's sources."""
    people = observed.counts["all"].people[:, bit] * observed.used
    strays = straying_waves(observed.origins[bit], observed.points, people)
    block, scale = terms.blocks_and_scales(levels, len(strays))
    scale[block == BLOCKS.index("wave")] = strays
    left_out = set() if source == "waves" else {"bend", "turn"} if source == "onset ages" else set(OVER_TIME)
    if max((len(np.unique(own)) for own in times), default=0) < len(breaks) + 3 or not longest_span(times, breaks):
        left_out |= {"bend", "turn"}
    return Prior(block, scale * ~np.isin(block, [BLOCKS.index(name) for name in left_out]), np.zeros(len(block)))


def _with_trend(prior: Prior, terms: Terms, observed: Observed, surface: Surface, change: float) -> Prior:
    """Centre the trend on a yearly relative `change` in prevalence p:  d logit p / dt = ln(1 + change) / (1 - p)."""
    point, age = np.nonzero(observed.in_single_years)
    female, today = observed.points["female"][point].astype(float), np.full(len(age), terms.middle)
    prevalence = bounded(expit(terms.design(female, age + 0.5, today) @ surface.coefficients[: terms.count]))
    per_year = terms.design(female, age + 0.5, today + 1)[:, terms.is_trend]
    # Least squares on the scale of the relative change itself.
    trend = np.linalg.lstsq(per_year * (1 - prevalence)[:, None], np.full(len(age), np.log1p(change)))[0]
    centre = prior.centre.copy()
    centre[np.flatnonzero(terms.is_trend)] = trend
    return replace(prior, centre=centre)

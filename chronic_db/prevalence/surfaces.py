"""Every condition's prevalence over age and time, for everybody and each subgroup, in the survey and its replicates."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial

import numpy as np

from chronic_db.constants import OLDEST, RECALL_YEARS, REGISTER_SIZE, SEXES
from chronic_db.evidence import Evidence
from chronic_db.prevalence.between_waves import spline_weights
from chronic_db.prevalence.joint import bounded
from chronic_db.prevalence.sample import Counts, Sample
from chronic_db.prevalence.surface import Design, Prior, Recall, Surface, fit_surface
from chronic_db.prevalence.terms import BLOCKS, OVER_TIME, Terms, make_terms
from chronic_db.prevalence.trends import Source, longest_span, trend_source
from chronic_db.states import Arrays, Flags, Floats, expit
from chronic_db.study.schema import Condition
from chronic_db.survey.design import Replicate

_OLDEST_SHAPED = 100  # past this age the surface is level
_OLDEST_TELLING = 95  # no onset is read from the surface past this age, however many people there are
_ENOUGH_OLD = 200  # effective respondents: onset is read up to the mean age of this many of the oldest
_FEWEST_OLD = 30  # effective respondents past the modelled ages, for them to say anything
_FEWEST_WAVES = 3  # to show anything but a straight trend
_TO_SHOW_TURNS = 10_000  # effective respondents in a wave
_SHARED_WITH_SUBGROUPS = (*OVER_TIME, "break", "wave")


@dataclass(frozen=True)
class Curves:
    """One subgroup's surfaces, in the survey or in one replicate."""

    terms: Terms
    coefficients: Floats  # (n, terms)
    from_waves: Flags  # (n,): whether the waves show the condition's change over time

    def at(self, sex: str, ages: Floats, times: Floats) -> Floats:
        """Prevalence at exact ages and times, by the latest question. Shape (ages, times, n)."""
        times, waves = np.asarray(times, float), self.terms.waves
        prevalence = expit(self.terms.logits(self.coefficients, sex == "female", ages, times))
        if len(waves) >= _FEWEST_WAVES and self.from_waves.any():
            hazards = np.logaddexp(0, self.terms.logits(self.coefficients, sex == "female", ages, waves))
            prevalence = np.where(self.from_waves, -np.expm1(-spline_weights(waves, times) @ hazards), prevalence)
        return bounded(prevalence)


@dataclass(frozen=True)
class Observed:
    """What the surfaces are fitted to."""

    evidence: Evidence
    points: Arrays  # rows of `surface_point`
    samples: dict[str, Sample]
    excess: Floats  # (SEXES, ages 0 to 110, n): the death rate of people with each condition, less everybody's
    used: Flags  # (points,): a test of foresight hides the later waves

    @cached_property
    def counts(self) -> dict[str, Counts]:
        own = self.evidence.design.multipliers(None)
        return {name: sample.counts(own) for name, sample in self.samples.items()}

    @cached_property
    def spread(self) -> Floats:
        """How each point's people divide among single years of age. Shape (points, ages 0 to 110)."""
        return self.evidence.spread(self.points["female"], self.points["age"], self.points["last_age"])

    @property
    def middles(self) -> Floats:
        return self.spread @ (np.arange(OLDEST + 1) + 0.5)

    def years_recalled(self, bit: int) -> Floats:
        """How far back each point's recent cases reach, on average."""
        return np.nan_to_num(self.middles - self.points["recall_start"][:, bit], nan=RECALL_YEARS)

    @property
    def times(self) -> Floats:
        return self.points["year"][self.used]


@dataclass(frozen=True)
class ConditionFit:
    source: Source
    design: Design
    taken: Floats  # (chances,): 1 for each that is in the likelihood, else 0
    priors: dict[str, Prior]  # by subgroup
    surfaces: dict[str, Surface]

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

    def of(self, replicate: Replicate, subgroups: tuple[str, ...] = ("all",)) -> dict[str, Curves]:
        """`subgroups` starts with `all`."""
        found: dict[str, list[Floats]] = {}
        for number, name in enumerate(subgroups):
            own = [fit.surfaces[name].coefficients for fit in self.fits]
            found[name] = (
                own
                if replicate is None or not self.observed.evidence.design.resamples
                else self._moved(replicate, name, number, found.get("all"))
            )
        from_waves = np.array([fit.source == "waves" for fit in self.fits])
        return {
            name: Curves(self.terms, np.array([one[: self.terms.count] for one in own]), from_waves)
            for name, own in found.items()
        }

    def _moved(self, replicate: int, subgroup: str, number: int, everybody: list[Floats] | None) -> list[Floats]:
        design, own = self.observed.evidence.design, self.observed.counts[subgroup]
        counts = self.observed.samples[subgroup].counts(design.multipliers(replicate))
        longest = max(len(fit.priors[subgroup].centre) for fit in self.fits)
        draws = design.normal_draws(replicate, (len(self.fits), longest), f"prevalence {number}")
        moved = []
        for bit, fit in enumerate(self.fits):
            prior = fit.priors[subgroup]
            centre = np.zeros_like(prior.centre)
            if everybody:
                centre = _shared(prior) * (everybody[bit] - fit.surfaces["all"].coefficients)
            residuals = fit.residuals(subgroup, counts, bit) - fit.residuals(subgroup, own, bit)
            moved.append(fit.surfaces[subgroup].moved(residuals, centre, draws[bit, : len(centre)]))
        return moved

    def at_points(self, time: float) -> Floats:
        """Everybody's prevalence at each point's sex and ages, had it been surveyed at `time`. Shape (points, n)."""
        curves, observed = self.of(None)["all"], self.observed
        by_sex = [
            observed.spread @ curves.at(sex, np.arange(OLDEST + 1) + 0.5, np.array([time]))[:, 0] for sex in SEXES
        ]
        return np.where(observed.points["female"][:, None], by_sex[1], by_sex[0])

    def up_to(self, time: float) -> "Surfaces":
        """Everybody's, as they would have been fitted when the wave at `time` was the last."""
        if time not in self._earlier:
            samples, used = {"all": self.observed.samples["all"]}, self.observed.points["year"] <= time
            self._earlier[time] = fit_surfaces(replace(self.observed, samples=samples, used=used))
        return self._earlier[time]

    def oldest_telling(self, sex: str, last_age: int, subgroup: str = "all") -> float:
        """The age up to which respondents show how prevalence changes. It is `last_age` + 1 with nobody older."""
        observed = self.observed
        older = observed.used & (observed.points["age"] > last_age)
        people, ages = observed.counts[subgroup].people[older, 0], observed.middles[older]
        if people[observed.points["female"][older] == (sex == "female")].sum() < _FEWEST_OLD / len(SEXES):
            return last_age + 1
        oldest_first = np.argsort(-ages)
        among_oldest = np.diff(np.minimum(np.cumsum(people[oldest_first]), _ENOUGH_OLD), prepend=0)
        return max(min(float(np.average(ages[oldest_first], weights=among_oldest)), _OLDEST_TELLING), last_age + 1)


def fit_surfaces(observed: Observed) -> Surfaces:
    study, points = observed.evidence.study, observed.points
    youngest, oldest = points["age"].min(), min(points["last_age"].max() + 1, _OLDEST_SHAPED)
    for name in study.dated_conditions:  # recall reaches back before the youngest respondents' ages
        recalled = observed.years_recalled(study.bit_order.index(name))
        youngest = min(youngest, max((points["age"] - recalled).min(), 0))
    terms = make_terms(youngest, max(oldest, study.age_span[1] + 1), np.unique(observed.times), _may_turn(observed))
    designs = cache(partial(make_design, observed, terms))  # most conditions share one
    fits = [_fit_condition(observed, terms, designs, bit) for bit in range(len(study.bit_order))]
    return Surfaces(observed, terms, fits)


def _may_turn(observed: Observed) -> bool:
    """Turns cost time to fit, and small waves could not show them."""
    waves = len(np.unique(observed.times))
    return waves >= _FEWEST_WAVES and observed.counts["all"].people[observed.used, 0].sum() >= _TO_SHOW_TURNS * waves


def _fit_condition(observed: Observed, terms: Terms, designs: Callable[..., Design], bit: int) -> ConditionFit:
    study, everybody = observed.evidence.study, observed.counts["all"]
    condition = study.conditions[study.bit_order[bit]]
    source = trend_source(condition, observed.times, everybody.dated[observed.used, bit].any())
    breaks = named_breaks(observed, condition)
    design = designs(tuple(breaks), bit if source == "onset ages" else None)
    taken = _asked(observed, bit)
    fit = ConditionFit(source, design, np.tile(taken, 2 if design.recall else 1), {}, {})
    prior = _prior(observed, terms, source, breaks)
    for name, counts in observed.counts.items():
        successes, trials = fit.successes_and_trials(counts, bit)
        if name != "all":  # its change over time is everybody's, as far as its own people do not show otherwise
            prior = replace(prior, centre=_shared(prior) * fit.surfaces["all"].coefficients)
        fit.priors[name] = prior
        fit.surfaces[name] = fit_surface(design, prior, successes, trials, observed.evidence.sized)
        if condition.prevalence_trend:
            for _ in range(2):  # the trend on the logit scale depends on the level, which it moves a little
                stated = _stated(terms, observed, fit.surfaces[name].coefficients, condition.prevalence_trend)
                fit.priors[name] = replace(
                    prior, centre=np.where(_padded(terms.is_trend, stated), stated, prior.centre)
                )
                fit.surfaces[name] = fit_surface(design, fit.priors[name], successes, trials, observed.evidence.sized)
    return fit


def named_breaks(observed: Observed, condition: Condition) -> list[float]:
    return [year for year in condition.breaks if observed.times.min() < year <= observed.times.max()]


def make_design(observed: Observed, terms: Terms, breaks: Sequence[float], recalled: int | None) -> Design:
    """`recalled` is the bit of a condition whose recent cases are to be predicted too."""
    points = observed.points
    point, age = np.nonzero(observed.spread)
    female, time = points["female"][point].astype(float), points["year"][point]
    before_break = time[:, None] < np.array(breaks)
    of_survey = np.column_stack([before_break, np.eye(points["wave_id"].max() + 1)[points["wave_id"][point]]])

    def years_ago(years: float | Floats) -> Floats:
        return np.column_stack([terms.design(female, age + 0.5 - years, time - years), of_survey])

    design = Design(years_ago(0), observed.spread[point, age], np.searchsorted(point, points["point"]))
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


def _prior(observed: Observed, terms: Terms, source: Source, breaks: list[float]) -> Prior:
    waves = observed.points["wave_id"]
    people = np.bincount(waves, observed.counts["all"].people[:, 0] * observed.used)
    block, scale = terms.blocks_and_scales(len(breaks), len(people))
    left_out = set() if source == "waves" else {"bend", "turn"} if source == "onset ages" else set(OVER_TIME)
    if len(np.unique(observed.times)) < len(breaks) + 3 or not longest_span(observed.times, breaks):
        left_out |= {"bend", "turn"}
    if not observed.evidence.sized or np.count_nonzero(people) == 1 or people[people > 0].min() >= REGISTER_SIZE:
        left_out.add("wave")
    return Prior(block, scale * ~np.isin(block, [BLOCKS.index(name) for name in left_out]), np.zeros(len(block)))


def _shared(prior: Prior) -> Flags:
    return np.isin(prior.block, [BLOCKS.index(name) for name in _SHARED_WITH_SUBGROUPS])


def _padded(smooth: Floats, like: Floats) -> Floats:
    return np.pad(smooth, (0, len(like) - len(smooth)))


def _stated(terms: Terms, observed: Observed, coefficients: Floats, change: float) -> Floats:
    """The trend's coefficients for a yearly relative `change` in prevalence p:  d logit p / dt = ln(1 + change) / (1 -
    p)."""
    point, age = np.nonzero(observed.spread)
    female, today = observed.points["female"][point].astype(float), np.full(len(age), terms.middle)
    prevalence = bounded(expit(terms.design(female, age + 0.5, today) @ coefficients[: terms.count]))
    per_year = terms.design(female, age + 0.5, today + 1)[:, terms.is_trend]
    # Least squares on the scale of the relative change itself.
    trend = np.zeros(terms.count)
    trend[terms.is_trend] = np.linalg.lstsq(per_year * (1 - prevalence)[:, None], np.full(len(age), np.log1p(change)))[
        0
    ]
    return _padded(trend, coefficients)

"""Every condition's prevalence over age and time, for everybody and each subgroup, in the survey and its replicates."""

from dataclasses import dataclass, field, replace
from functools import cache, partial

import numpy as np

from chronic_db.constants import OLDEST, SEXES
from chronic_db.prevalence.condition_fit import ConditionFit, fit_condition, make_design
from chronic_db.prevalence.curves import FEWEST_WAVES, Curves
from chronic_db.prevalence.observed import Observed
from chronic_db.prevalence.terms import Terms, make_terms
from chronic_db.states import Floats
from chronic_db.survey.design import Replicate

_OLDEST_SHAPED = 100  # past this age the surface is level
_OLDEST_TELLING = 95  # no onset is read from the surface past this age, however many people there are
_ENOUGH_OLD = 200  # effective respondents: onset is read up to the mean age of this many of the oldest
_FEWEST_OLD = 30  # effective respondents past the modelled ages, for them to say anything
_TO_SHOW_TURNS = 10_000  # effective respondents in a wave


@dataclass(frozen=True)
class Surfaces:
    """The fitted surfaces of all a study's conditions, with the data that they were fitted to."""

    observed: Observed
    terms: Terms
    fits: list[ConditionFit]  # by bit
    # These remember what `up_to` and `of` have worked out.
    _earlier: dict[float, "Surfaces"] = field(default_factory=dict)
    _known: dict[tuple[Replicate, tuple[str, ...]], dict[str, Curves]] = field(default_factory=dict, init=False)

    def of(self, replicate: Replicate, subgroups: tuple[str, ...] = ("all",)) -> dict[str, Curves]:
        """Give some subgroups' curves in the survey or in one replicate. The first subgroup must be `all`.

        A subgroup's curves give every condition's prevalence at any sex, age and time. A `replicate` of None is the
        survey itself. Everybody comes first because the subgroups' replicates are built on theirs.
        """
        if (replicate, subgroups) not in self._known:
            self._known[replicate, subgroups] = self._curves(replicate, subgroups)
        return self._known[replicate, subgroups]

    def _curves(self, replicate: Replicate, subgroups: tuple[str, ...]) -> dict[str, Curves]:
        """Work out each subgroup's curves: as they were fitted, or as a replicate of the data moves them."""
        coefficients: dict[str, list[Floats]] = {}  # by subgroup, and then by bit
        for number, name in enumerate(subgroups):
            if replicate is None or not self.observed.evidence.design.resamples:
                coefficients[name] = [fit.surface_of(name).coefficients for fit in self.fits]
            else:
                coefficients[name] = self._in_replicate(replicate, name, number, coefficients.get("all"))

        from_waves = np.array([fit.source == "waves" for fit in self.fits])
        youngest = np.array([fit.youngest for fit in self.fits])
        curves = {}
        for name, by_condition in coefficients.items():
            # The later coefficients are for waves, changed questions and further sources, not for the population.
            without_survey_effects = np.array([values[: self.terms.count] for values in by_condition])
            curves[name] = Curves(self.terms, without_survey_effects, from_waves, youngest)
        return curves

    def _in_replicate(self, replicate: int, subgroup: str, number: int, everybody: list[Floats] | None) -> list[Floats]:
        """Give one subgroup's coefficients for each condition in a replicate, by one Newton step from its fit.

        `everybody` holds everybody's coefficients in the same replicate, or is None if those are the ones wanted. A
        subgroup's prior is centred on them, and so moves with them. `number` gives the subgroup its own draws.
        """
        design = self.observed.evidence.design
        survey_counts = self.observed.counts[subgroup]
        replicate_counts = self.observed.samples[subgroup].counts(design, replicate)
        most_coefficients = max(len(fit.priors["all"].centre) for fit in self.fits)
        draws = design.normal_draws(replicate, (len(self.fits), most_coefficients), f"prevalence {number}")
        moved = []
        for bit, fit in enumerate(self.fits):
            # A subgroup with no data on this condition takes everybody's coefficients.
            if everybody and subgroup not in fit.surfaces:
                moved.append(everybody[bit])
                continue
            if everybody:
                centre_change = everybody[bit] - fit.surfaces["all"].coefficients
            else:
                centre_change = np.zeros_like(fit.priors[subgroup].centre)
            replicate_residuals = fit.residuals(subgroup, replicate_counts, bit)
            residual_change = replicate_residuals - fit.residuals(subgroup, survey_counts, bit)
            moved.append(fit.surfaces[subgroup].moved(residual_change, centre_change, draws[bit, : len(centre_change)]))
        return moved

    def at_points(self, time: float) -> Floats:
        """Give everybody's prevalence (points, n) at each point's sex and ages, had it been surveyed at `time`.

        A point is one wave, sex and reported age. If that age is a band, the result is the mean over its single years.
        """
        curves = self.of(None)["all"]
        middle_ages = np.arange(OLDEST + 1) + 0.5
        by_sex = {}
        for sex in SEXES:
            by_age = curves.at(sex, middle_ages, np.array([time]))[:, 0]
            by_sex[sex] = self.observed.in_single_years @ by_age
        return np.where(self.observed.points["female"][:, None], by_sex["female"], by_sex["male"])

    def up_to(self, time: float) -> "Surfaces":
        """Give everybody's surfaces as they would have been fitted when the wave at `time` was the last."""
        if time not in self._earlier:
            only_everybody = {"all": self.observed.samples["all"]}
            known_by_then = self.observed.points["year"] <= time
            self._earlier[time] = fit_surfaces(replace(self.observed, samples=only_everybody, used=known_by_then))
        return self._earlier[time]

    def oldest_telling(self, sex: str, last_age: int) -> float:
        """Give the age up to which the sources show how every condition changes, so that onset can be read there.

        `last_age` is the last modelled age. If the sources have nobody older, the result is `last_age` + 1.
        """
        return min(self._oldest_telling(sex, last_age, bit) for bit in range(len(self.fits)))

    def _oldest_telling(self, sex: str, last_age: int, bit: int) -> float:
        """Give the age up to which the sources show how one condition changes.

        That is the mean age of the oldest _ENOUGH_OLD people, of either sex, who are past the modelled ages. If too few
        people of this `sex` are past those ages, it is the age at which the modelled ages end.
        """
        people, ages, female = self.observed.by_age(bit)
        end_age = last_age + 1
        is_older = ages >= end_age
        is_this_sex = female == (sex == "female")
        if people[is_older & is_this_sex].sum() < _FEWEST_OLD / len(SEXES):
            return end_age

        people, ages = people[is_older], ages[is_older]
        oldest_first = np.argsort(-ages)
        counted_so_far = np.minimum(np.cumsum(people[oldest_first]), _ENOUGH_OLD)
        among_oldest = np.diff(counted_so_far, prepend=0)
        mean_age = float(np.average(ages[oldest_first], weights=among_oldest))
        return max(min(mean_age, _OLDEST_TELLING), end_age)


def fit_surfaces(observed: Observed) -> Surfaces:
    """Fit every condition's surface, for everybody and for each subgroup.

    A surface is prevalence as a smooth function of sex, age and time. All of them are built from the same terms.
    """
    youngest, oldest = _ages_to_shape(observed)
    terms = make_terms(youngest, oldest, np.unique(observed.times), _may_turn(observed))
    design_for = cache(partial(make_design, observed, terms))  # most conditions share one design
    conditions = len(observed.evidence.study.bit_order)
    fits = [fit_condition(observed, terms, design_for, bit) for bit in range(conditions)]
    return Surfaces(observed, terms, fits)


def _ages_to_shape(observed: Observed) -> tuple[float, float]:
    """Give the youngest and the oldest exact age between which the surfaces may vary with age."""
    study, points = observed.evidence.study, observed.points
    first_age, last_age = study.age_span
    youngest = points["age"].min()
    # A published table may start later than the modelled ages do.
    if study.prevalence:
        youngest = min(youngest, first_age)
    for name in study.dated_conditions:  # recall reaches back before the youngest respondents' ages
        ages_recalled = points["age"] - observed.years_recalled(study.bit_order.index(name))
        youngest = min(youngest, max(ages_recalled.min(), 0))
    oldest_seen = min(points["last_age"].max() + 1, _OLDEST_SHAPED)
    return youngest, max(oldest_seen, last_age + 1)


def _may_turn(observed: Observed) -> bool:
    """Say whether any condition has enough waves, and large enough ones, to show turns in its trend.

    Turns let the trend change at each wave. They take time to fit, so they are left out where the data could not show
    them.
    """
    for bit, people in enumerate(observed.counts["all"].people.T):
        waves = len(np.unique(observed.points["year"][observed.shown(bit)]))
        if waves >= FEWEST_WAVES and people[observed.used].sum() >= _TO_SHOW_TURNS * waves:
            return True
    return False

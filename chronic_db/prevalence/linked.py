"""The states of a study in which no wave shows them: each condition's surface, joined by each pair's odds ratio."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from chronic_db.errors import listing
from chronic_db.odds import decades_for_odds, states_with
from chronic_db.prevalence.joint import bounded
from chronic_db.prevalence.sample import asked_together
from chronic_db.prevalence.seen_pairs import SeenPairs, seen_pairs
from chronic_db.prevalence.surfaces import Surfaces
from chronic_db.records.conditions import reference_of
from chronic_db.states import Floats
from chronic_db.store.workspace import Workspace, axes
from chronic_db.study.by_age import at_ages
from chronic_db.study.reference_ratios import drawn_line, reference_odds
from chronic_db.study.schema import Study
from chronic_db.survey.design import Replicate

Pair = tuple[int, int]  # two bits, the lower first

_OF_STAGES = 1e6  # the odds ratio of a condition with its own later stage stands for infinity
_REPORTED_AGES = np.arange(30, 90, 10)


@dataclass(frozen=True)
class Linked:
    """The conditions' surfaces, together with where the odds ratio of each pair of conditions comes from."""

    surfaces: Surfaces
    origins: dict[Pair, str]  # as in the column `source` of the relation `odds_ratio`
    seen: SeenPairs | None  # the pairs that a survey asks together, if there are any

    def log_odds(self, replicate: Replicate, study: Study, ages: Floats) -> Floats:
        """Give the log odds ratio of every pair of conditions at each age. The result (ages, n, n) is symmetric.

        Stated ratios are read from `study`, since each run may have drawn other values for the study's assumptions.
        """
        design = self.surfaces.observed.evidence.design
        names = study.bit_order
        lines = {}  # by pair: the level of its log odds ratio, and its slope in age
        if self.seen:
            seen_lines = self.seen.lines(design.multipliers(replicate))
            lines = {tuple(pair): line for pair, line in zip(self.seen.pairs.tolist(), seen_lines)}
        logs = np.zeros((len(ages), len(names), len(names)))  # independent pairs stay at 0
        for (first, second), origin in self.origins.items():
            # A built-in line in age is drawn afresh in each replicate, as its standard errors allow.
            if origin == "reference":
                reference = _reference_line(study, names[first], names[second]) or {}
                draws = design.normal_draws(replicate, (2,), f"odds ratio {names[first]} {names[second]}")
                lines[first, second] = drawn_line(reference, draws)
            if origin in ("survey", "reference"):
                level, slope = lines[first, second]
                logs[:, first, second] = level + slope * decades_for_odds(ages)
            elif origin == "study":
                stated = _stated_ratio(study, names[first], names[second])
                logs[:, first, second] = np.log(at_ages(stated, ages))
            elif origin == "stages":
                logs[:, first, second] = np.log(_OF_STAGES)  # one requires the other, so this stands for infinity
        return logs + logs.transpose(0, 2, 1)

    @staticmethod
    def states(prevalence: Floats, log_odds: Floats) -> Floats:
        """Give the share of people in each state, from each condition's prevalence and each pair's log odds ratio.

        `prevalence` (..., ages, m) may be of only the first m conditions, while `log_odds` (ages, n, n) is of them all.
        The result has the shape (..., ages, 2**m).
        """
        m = prevalence.shape[-1]
        log_odds = np.broadcast_to(log_odds[:, :m, :m], (*prevalence.shape, m))
        table = states_with(bounded(prevalence).reshape(-1, m), log_odds.reshape(-1, m, m))
        return table.reshape(*prevalence.shape[:-1], -1)

    def by_age(self, sex: str, ages: Floats) -> Floats:
        """Give the share of one sex who are in each state (ages, 2**n), in the middle of the sources' years."""
        curves = self.surfaces.of(None)["all"]
        prevalence = curves.at(sex, ages, np.array([self.surfaces.terms.middle]))[:, 0]
        return self.states(prevalence, self.log_odds(None, self.surfaces.observed.evidence.study, ages))


def _stated_ratio(study: Study, first: str, second: str) -> float | dict[str, float] | None:
    """Find the odds ratio that the study states under either of two conditions. It is one number, or one by age."""
    return study.conditions[first].odds_ratio.get(second) or study.conditions[second].odds_ratio.get(first)


def _reference_line(study: Study, first: str, second: str) -> dict[str, float] | None:
    """Find the built-in line in age for the log odds ratio of two conditions, if there is one."""
    reference_names = frozenset(reference_of(name, study.conditions[name]) for name in (first, second))
    return reference_odds().get(reference_names)


def _origin(study: Study, first: str, second: str) -> str:
    """Say where the odds ratio of two conditions comes from. The possible sources are tried from the best down.

    "stages" means that one condition requires the other, "survey" that some wave asks about both, "study" that the
    study states the ratio, and "reference" that there is a built-in one.
    """
    if first in study.earlier_stages(second) or second in study.earlier_stages(first):
        return "stages"
    if asked_together(study, first, second):
        return "survey"
    if _stated_ratio(study, first, second):
        return "study"
    if _reference_line(study, first, second):
        return "reference"
    return "independent"


def link(surfaces: Surfaces) -> Linked:
    """Choose the source of every pair's odds ratio, and prepare to estimate those that the survey shows.

    `surfaces` has each condition's own prevalence by sex, age and time. The odds ratios join those into the share of
    people with each set of conditions, where no wave asks about them all.
    """
    study = surfaces.observed.evidence.study
    names = study.bit_order
    origins = {}
    for first, second in combinations(range(len(names)), 2):
        origins[first, second] = _origin(study, names[first], names[second])
    surveyed = [pair for pair, origin in origins.items() if origin == "survey"]
    return Linked(surfaces, origins, seen_pairs(surfaces, surveyed) if surveyed else None)


def review_pairs(workspace: Workspace, study: Study) -> None:
    """Say which pairs' odds ratios are assumed, and which stated odds ratios are not needed."""
    pairs: dict[str, list[str]] = {}  # in words, by origin
    for first, second in combinations(study.bit_order, 2):
        origin = _origin(study, first, second)
        if origin == "survey" and _stated_ratio(study, first, second):
            origin = "unused"
        pairs.setdefault(origin, []).append(f"{study.words(first)} with {study.words(second)}")
    if "unused" in pairs:
        message = f"The survey shows {listing(pairs['unused'])}, so the study's `odds_ratio` is not used there."
        workspace.warn("odds_unused", "odds_ratio", message)
    if "reference" in pairs:
        message = (
            f"No survey shows {listing(pairs['reference'])}. They go together as in US adults, in NHANES 2001-2008."
        )
        workspace.note("odds_assumed", "odds_ratio", message)
    if "independent" in pairs:
        workspace.warn(
            "odds_assumed",
            "odds_ratio",
            f"Nothing says how these go together, so they are taken as independent: {listing(pairs['independent'])}."
            " Most conditions cluster, so healthy years and years with several both come out too low. Give each pair"
            " an `odds_ratio`.",
        )


def write_odds_ratios(workspace: Workspace, linked: Linked | None) -> None:
    """Fill the relation `odds_ratio`. Two stages of one condition get a null, since their ratio is infinite."""
    workspace.create_empty("odds_ratio")
    if not linked:
        return
    study = linked.surfaces.observed.evidence.study
    ratios = np.exp(linked.log_odds(None, study, _REPORTED_AGES))
    for (first, second), origin in linked.origins.items():
        pair = {"condition": study.bit_order[first], "other": study.bit_order[second], "source": origin}
        by_age = np.where(origin == "stages", np.nan, ratios[:, first, second])
        workspace.write("odds_ratio", pair | axes(age=_REPORTED_AGES) | {"odds_ratio": by_age})

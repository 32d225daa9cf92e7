"""The states of a study in which no wave shows them: each condition's surface, joined by each pair's odds ratio."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from chronic_db.errors import listing
from chronic_db.odds import decades_for_odds, states_with
from chronic_db.prevalence.joint import bounded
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
    surfaces: Surfaces
    origins: dict[Pair, str]  # as in the relation `odds_ratio`
    seen: SeenPairs | None

    def log_odds(self, replicate: Replicate, study: Study, ages: Floats) -> Floats:
        """Shape (ages, n, n). `study` is the run's own, whose assumed numbers may differ."""
        design, names = self.surfaces.observed.evidence.design, study.bit_order
        lines = {}
        if self.seen:
            lines = dict(zip(map(tuple, self.seen.pairs.tolist()), self.seen.lines(design.multipliers(replicate))))
        logs = np.zeros((len(ages), len(names), len(names)))
        for (one, other), origin in self.origins.items():
            if origin == "reference":
                draws = design.normal_draws(replicate, (2,), f"odds ratio {names[one]} {names[other]}")
                lines[one, other] = drawn_line(_reference(study, names[one], names[other]) or {}, draws)
            if origin in ("survey", "reference"):
                level, slope = lines[one, other]
                logs[:, one, other] = level + slope * decades_for_odds(ages)
            elif origin == "study":
                logs[:, one, other] = np.log(at_ages(_stated(study, names[one], names[other]), ages))
            elif origin == "stages":
                logs[:, one, other] = np.log(_OF_STAGES)
        return logs + logs.transpose(0, 2, 1)

    @staticmethod
    def states(prevalence: Floats, log_odds: Floats) -> Floats:
        """Shape (..., ages, 2**m), from the `prevalence` (..., ages, m) of the first m conditions."""
        count = prevalence.shape[-1]
        log_odds = np.broadcast_to(log_odds[:, :count, :count], (*prevalence.shape, count))
        table = states_with(bounded(prevalence).reshape(-1, count), log_odds.reshape(-1, count, count))
        return table.reshape(*prevalence.shape[:-1], -1)

    def by_age(self, sex: str, ages: Floats) -> Floats:
        """Everybody's states (ages, 2**n) in the middle of the sources' years."""
        curves, study = self.surfaces.of(None)["all"], self.surfaces.observed.evidence.study
        prevalence = curves.at(sex, ages, np.array([self.surfaces.terms.middle]))[:, 0]
        return self.states(prevalence, self.log_odds(None, study, ages))


def _stated(study: Study, one: str, other: str) -> float | dict[str, float] | None:
    return study.conditions[one].odds_ratio.get(other) or study.conditions[other].odds_ratio.get(one)


def _reference(study: Study, one: str, other: str) -> dict[str, float] | None:
    return reference_odds().get(frozenset(reference_of(name, study.conditions[name]) for name in (one, other)))


def _origin(study: Study, one: str, other: str) -> str:
    if one in study.earlier_stages(other) or other in study.earlier_stages(one):
        return "stages"
    if any({one, other} <= set(study.asked_in(wave)) for wave in study.survey):
        return "survey"
    if _stated(study, one, other):
        return "study"
    return "reference" if _reference(study, one, other) else "independent"


def link(surfaces: Surfaces) -> Linked:
    study = surfaces.observed.evidence.study
    names = study.bit_order
    origins = {
        (one, other): _origin(study, names[one], names[other]) for one, other in combinations(range(len(names)), 2)
    }
    seen = [pair for pair, origin in origins.items() if origin == "survey"]
    return Linked(surfaces, origins, seen_pairs(surfaces, seen) if seen else None)


def review_pairs(workspace: Workspace, study: Study) -> None:
    """Say which pairs are assumed, and which stated odds ratios are not needed."""
    pairs: dict[str, list[str]] = {}
    for one, other in combinations(study.bit_order, 2):
        origin, words = _origin(study, one, other), f"{study.words(one)} with {study.words(other)}"
        pairs.setdefault("unused" if origin == "survey" and _stated(study, one, other) else origin, []).append(words)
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
    workspace.create_empty("odds_ratio")
    if not linked:
        return
    study = linked.surfaces.observed.evidence.study
    ratios = np.exp(linked.log_odds(None, study, _REPORTED_AGES))
    for (one, other), origin in linked.origins.items():
        pair = {"condition": study.bit_order[one], "other": study.bit_order[other], "source": origin}
        known = np.where(origin == "stages", np.nan, ratios[:, one, other])
        workspace.write("odds_ratio", pair | axes(age=_REPORTED_AGES) | {"odds_ratio": known})

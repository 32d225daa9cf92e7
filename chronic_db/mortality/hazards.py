"""A model's hazard ratios, in the survey and in each replicate: given, taken from the reference, or estimated."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from chronic_db.constants import NORMAL_97_5, OLDEST
from chronic_db.errors import NotConverged
from chronic_db.evidence import Evidence
from chronic_db.mortality.adjusted import adjustments
from chronic_db.mortality.linked import LinkedDeaths, read_linked_deaths
from chronic_db.mortality.ratios import Ratios
from chronic_db.records.conditions import reference_of
from chronic_db.states import Floats, Ints
from chronic_db.store.workspace import Workspace
from chronic_db.study.reference_ratios import drawn_line, reference_ratios
from chronic_db.study.schema import Study
from chronic_db.survey.design import Replicate
from chronic_db.survey.intervals import NORMAL_95


@dataclass(frozen=True)
class HazardRatios:
    """Gives the hazard ratios of one model's conditions, which `names` lists in the order of their bits."""

    evidence: Evidence
    names: list[str]
    linked: LinkedDeaths | None = None  # respondents' deaths, for the conditions whose ratio the study does not give
    with_overlap: bool = False  # whether to estimate how far several conditions' ratios fall short of multiplying

    @cached_property
    def _adjustments(self) -> dict[str, Floats]:
        """Give, by condition, what to add to its reference level and slope to allow for the model's other conditions.

        Only the conditions that have a reference ratio are allowed for.
        """
        references = {}
        for name in self.names:
            if reference := reference_of(name, self.evidence.study.conditions[name]):
                references[name] = reference
        return dict(zip(references, adjustments(tuple(references.values()))))

    def given(self, replicate: Replicate, study: Study) -> Ratios:
        """Give the ratios that the study states or takes from the reference. Those left to be estimated are 1 here.

        A study's `hazard_ratio` is the name of a reference, a table by age, or one number. A reference ratio varies
        between replicates as its standard errors say.
        """
        n = len(self.names)
        level, slope, youngest = np.zeros((3, n))
        oldest = np.full(n, float(OLDEST))
        listed = {}
        for bit, name in enumerate(self.names):
            stated = study.conditions[name].hazard_ratio
            if isinstance(stated, str):
                reference = reference_ratios()[stated]
                draws = self.evidence.design.normal_draws(replicate, (2,), f"hazard ratio {name}")
                level[bit], slope[bit] = drawn_line(reference, draws) + self._adjustments[name]
                youngest[bit] = reference["youngest"]
                oldest[bit] = reference["oldest"]
            elif isinstance(stated, dict):
                ages = np.array([int(age) for age in stated])
                listed[bit] = ages, np.log(list(stated.values()))
            elif stated:
                level[bit] = np.log(stated)
        return Ratios(level, slope, youngest, oldest, listed=listed)

    def of(self, replicate: Replicate, study: Study | None = None) -> Ratios:
        """Give every condition's ratio in one replicate: as given, or else estimated from respondents' deaths.

        Estimated ratios are NaN in a replicate whose regression did not converge. Pass a `study` to use other values
        of the assumed numbers.
        """
        ratios = self.given(replicate, study or self.evidence.study)
        linked = self.linked
        if not linked:
            return ratios
        fit = linked.fit(self.evidence.design.multipliers(replicate), ratios, self.with_overlap)
        # A failed fit is NaN throughout. That is an error only in the survey itself, whose replicate is None.
        if replicate is None and np.isnan(fit.overlap):
            raise NotConverged("the hazard ratios")
        ratios.level[linked.estimated] = fit.level
        ratios.slope[linked.estimated] = fit.slope
        ratios.youngest[linked.estimated] = linked.youngest
        ratios.oldest[linked.estimated] = linked.oldest
        # The overlap is how far several conditions' log ratios fall short of adding up. It may only lower them.
        return replace(ratios, overlap=min(fit.overlap, 0))

    def write(self, workspace: Workspace, model: str, labels: Ints, ages: Floats, limits: Sequence[Floats]) -> None:
        """Write the survey's ratios at the exact `ages` to `hazard_ratio`, with `labels` in its column `age`.

        `limits` are the low and high limits of the log ratios, each shaped (ages, n).
        """
        ratios = self.of(None)
        logs = ratios.logs(ages)
        low, high = np.exp(limits)
        for bit, name in enumerate(self.names):
            stated = self.evidence.study.conditions[name].hazard_ratio
            if isinstance(stated, str):
                source = stated
            elif stated:
                source = "study"
            else:
                source = "follow_up"
            keys = {"model": model, "condition": name, "source": source, "age": labels}
            columns = {"ratio": np.exp(logs[:, bit]), "low": low[:, bit], "high": high[:, bit]}
            workspace.write("hazard_ratio", keys | columns | {"overlap": np.exp(ratios.overlap)})


def prepare_ratios(workspace: Workspace, evidence: Evidence, names: list[str]) -> HazardRatios:
    """Set up the hazard ratios of the conditions in `names`, reading respondents' deaths if any must be estimated.

    Overlap means that people with several conditions die less than the product of their ratios implies. It is tested
    for only if there are several conditions, and all their ratios are estimated.
    """
    given = [evidence.study.conditions[name].hazard_ratio for name in names]
    if any(isinstance(ratio, str) for ratio in given):
        workspace.note(
            "reference_ratios",
            "hazard_ratio",
            "Reference hazard ratios are those of US adults in NHANES 2001-2008, each adjusted for this study's"
            " other conditions where NHANES has them. They may not hold in this population.",
        )
    estimated = np.array([ratio is None for ratio in given])
    if not estimated.any():
        return HazardRatios(evidence, names)
    ratios = HazardRatios(evidence, names, read_linked_deaths(workspace, evidence, names, estimated))
    if len(names) == 1 or not estimated.all():
        return ratios
    return replace(ratios, with_overlap=_ratios_overlap(workspace, ratios))


def _ratios_overlap(workspace: Workspace, ratios: HazardRatios) -> bool:
    """Test whether people with several conditions die clearly less than the product of their ratios implies.

    The test is one-sided, at 5%. Its result is also recorded as a note.
    """
    assert ratios.linked
    multipliers = ratios.evidence.design.multipliers(None)
    given = ratios.given(None, ratios.evidence.study)
    fit = ratios.linked.fit(multipliers, given, with_overlap=True)
    clear = bool(fit.overlap < -NORMAL_95 * fit.overlap_error)
    low, high = np.exp(fit.overlap + np.array([-NORMAL_97_5, NORMAL_97_5]) * fit.overlap_error)
    verdict = "That is allowed for." if clear else "That is no clear shortfall, so ratios multiply."
    workspace.note(
        "overlap",
        f"{len(ratios.names)} conditions",
        f"Each further condition's hazard ratio is {np.exp(fit.overlap):.2f} ({low:.2f} to {high:.2f}) times what it"
        f" is alone. {verdict}",
    )
    return clear

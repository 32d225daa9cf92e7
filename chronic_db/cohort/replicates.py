"""Run the cohort model again: the whole estimate and forecast, for a replicate or for other assumptions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from chronic_db.cohort.estimate.grid import PointShares
from chronic_db.cohort.model import BUDGET, CohortModel
from chronic_db.cohort.whole_run import SUBGROUP_CHANGE, whole_run
from chronic_db.errors import NotConverged
from chronic_db.policy.run import CHANGE, GAINS, LIFETIME_GAINS, Figures, Run
from chronic_db.states import Floats, ratio
from chronic_db.store.replicate_workspace import ReplicateWorkspaces
from chronic_db.workers import working_on


@dataclass(frozen=True)
class RoughReruns:
    """Reruns the model in its rough form, which is far faster, and corrects each result by its error on the survey."""

    rough: CohortModel
    workspaces: ReplicateWorkspaces
    sums: PointShares  # the survey's
    exact: Figures  # the survey's, by the full model

    def __call__(self, runs: Sequence[Run]) -> Iterator[Figures]:
        """Yield the corrected figures of each run in turn. A run that fails gives NaN for all of them."""
        tasks = ((self._sums(run), run) for run in runs)
        if len(runs) == 1:  # One run is not worth a worker.
            yield self._corrected_figures(self._figures(*next(tasks)))
            return
        with working_on(lambda task: self._figures(*task), tasks) as rough_figures:
            yield from map(self._corrected_figures, rough_figures)

    def _corrected_figures(self, rough: Figures | None) -> Figures:
        """Correct one run's `rough` figures by the rough model's error on the survey. A failed run, None, gives NaN."""
        on_survey = self._on_survey
        if rough is None:
            return {name: np.full(values.shape, np.nan) for name, values in self.exact.items()}
        return {name: _corrected(name, rough[name], on_survey[name], self.exact[name]) for name in rough}

    @cached_property
    def _on_survey(self) -> Figures:
        """Give the rough model's figures for the survey itself."""
        figures = self._figures(self.sums, Run(None, self.rough.evidence.study))
        if figures is None:
            raise NotConverged("the cohort model in yearly cycles")
        return figures

    def _sums(self, run: Run) -> PointShares:
        """Give a run's shares in each state at each wave, sex and reported age.

        A run with no replicate reuses the survey's, unless the states are `linked` from separate sources: those depend
        on the run's assumed numbers too. Any other run's are worked out in a scratch database.
        """
        if run.replicate is None and not self.rough.linked:
            return self.sums
        with self.workspaces.clean() as small:
            return self.rough.sums(small, run)

    def _figures(self, sums: PointShares, run: Run) -> Figures | None:
        """Run the rough model once, and give its figures; or None if a fit fails or any figure is not finite.

        `sums` are the run's shares in each state at each wave, sex and reported age.
        """
        try:
            with np.errstate(all="ignore"):
                figures = whole_run(self.rough, sums, run).figures
        except NotConverged:
            return None
        return figures if all(np.isfinite(values).all() for values in figures.values()) else None


def _corrected(name: object, rough: Floats, rough_on_survey: Floats, exact_on_survey: Floats) -> Floats:
    """Correct one figure of a rough run by the rough model's error on the survey.

        corrected = rough + (exact on the survey - rough on the survey)

    Where a scenario's change is smaller than on the survey, the error shrinks with it, so that no change stays none.
    """
    error = exact_on_survey - rough_on_survey
    if name in (CHANGE, GAINS, LIFETIME_GAINS, BUDGET, SUBGROUP_CHANGE):
        relative_size = np.clip(ratio(rough, rough_on_survey), 0, 1)
        error = error * np.where(rough_on_survey != 0, relative_size, 1)
    return rough + error

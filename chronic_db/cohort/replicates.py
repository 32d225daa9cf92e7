"""Run the cohort model again: the whole estimate and forecast, for a replicate or for other assumptions."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import starmap

import numpy as np

from chronic_db.cohort.estimate.points import boosted
from chronic_db.cohort.model import BUDGET, CohortModel
from chronic_db.cohort.whole_run import SUBGROUP_CHANGE, WholeRun, whole_run
from chronic_db.errors import NotConverged
from chronic_db.policy.run import CHANGE, GAINS, LIFETIME_GAINS, Figures, Run
from chronic_db.states import Arrays, Floats, ratio
from chronic_db.store.replicate_workspace import ReplicateWorkspaces
from chronic_db.workers import working_on


@dataclass(frozen=True)
class RoughReruns:
    """Reruns the model in its rough form, which is far faster, and corrects each result by its error on the survey."""

    model: CohortModel
    workspaces: ReplicateWorkspaces
    cells: Arrays  # the survey's, as `CohortModel.sums` takes them

    @cached_property
    def exact(self) -> WholeRun:
        """The full model's run on the survey itself."""
        survey = Run(None, self.model.evidence.study)
        return whole_run(self.model, self.model.sums(self.cells, survey), survey)

    @cached_property
    def rough(self) -> CohortModel:
        return self.model.roughly()

    def __call__(self, runs: Sequence[Run]) -> Iterator[Figures]:
        """Yield the corrected figures of each run in turn. A run that fails gives NaN for all of them."""
        with self.started(runs) as figures:
            yield from figures

    @contextmanager
    def started(self, runs: Sequence[Run]) -> Iterator[Iterator[Figures]]:
        """Set these runs going on other cores, and give an iterator over their corrected figures, in the same order."""
        tasks = ((self._cells(run), run) for run in runs)
        if len(runs) <= 1:  # One run is not worth a worker.
            yield map(self._corrected_figures, starmap(self._figures, tasks))
            return
        with working_on(lambda task: self._figures(*task), tasks) as rough_figures:
            yield map(self._corrected_figures, rough_figures)

    def _corrected_figures(self, rough: Figures | None) -> Figures:
        """Correct one run's `rough` figures by the rough model's error on the survey. A failed run, None, gives NaN."""
        on_survey, exact = self._on_survey, self.exact.figures
        if rough is None:
            return {name: np.full(values.shape, np.nan) for name, values in exact.items()}
        return {name: _corrected(name, rough[name], on_survey[name], exact[name]) for name in rough}

    @cached_property
    def _on_survey(self) -> Figures:
        """Give the rough model's figures for the survey itself."""
        figures = self._figures(self.cells, Run(None, self.rough.evidence.study))
        if figures is None:
            raise NotConverged("the cohort model in yearly cycles")
        return figures

    def _cells(self, run: Run) -> Arrays:
        """Give a run's weight at each wave, sex, reported age and state.

        States that are `linked` from separate sources need none of their own. Only the raising of a condition to its
        outside total needs SQL, which runs in a scratch database.
        """
        if run.replicate is None or self.model.linked:
            return self.cells
        counts = self.model.counts(run)
        if (self.model.boost == 1).all():
            return counts
        with self.workspaces.clean() as small:
            return boosted(small, counts)

    def _figures(self, cells: Arrays, run: Run) -> Figures | None:
        """Run the rough model once on a run's `cells`, and give its figures.

        The result is None if a fit fails or any figure is not finite.
        """
        try:
            with np.errstate(all="ignore"):
                figures = whole_run(self.rough, self.rough.sums(cells, run), run).figures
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

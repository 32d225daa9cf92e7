"""Run the stationary model again, and find the standard errors of its cells."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from chronic_db.policy.run import Figures, Run
from chronic_db.states import shares
from chronic_db.stationary.batch import run_batch
from chronic_db.stationary.model import Fitted, StationaryModel
from chronic_db.store.replicate_workspace import ReplicateWorkspaces
from chronic_db.store.workspace import Workspace, axes
from chronic_db.survey.design import Supplied
from chronic_db.workers import worker_count

# A batch holds this many states, over all its chains, scenarios and periods. SQL takes more memory for each.
_STATES_IN_A_BATCH = {"published": 300_000, "yearly": 3_000_000}
_MOST_RUNS = 100  # in a batch, so that the default 200 replicates keep two threads at work


@dataclass(frozen=True)
class BatchedReruns:
    """Runs go in batches, on a few threads. Each thread has a small database of its own for the survey's SQL."""

    model: StationaryModel
    workspaces: ReplicateWorkspaces
    of_survey: Fitted

    def __call__(self, runs: Sequence[Run]) -> Iterator[Figures]:
        model = self.model
        in_a_run = model.people.lived.size * len(model.scenarios.names) * 2 ** len(model.names)
        size = max(1, _STATES_IN_A_BATCH["published" if model.timetable.published else "yearly"] // in_a_run)
        size = min(size, _MOST_RUNS)
        pool = ThreadPoolExecutor(worker_count())
        try:
            for figures in pool.map(self._batch, [runs[first : first + size] for first in range(0, len(runs), size)]):
                yield from figures
        finally:
            pool.shutdown(cancel_futures=True)

    def _batch(self, runs: Sequence[Run]) -> list[Figures]:
        (first, *others), study = runs, self.model.scenarios.evidence.study
        as_surveyed = not others and first.replicate is None and first.study is study
        fitted = self.of_survey if as_surveyed else self.model.fit(runs)
        with self.workspaces.clean() as own:
            own.write("chain", [row | {"chain": number} for number, row in enumerate(self.model.chains * len(runs))])
            return run_batch(own, self.model, runs, fitted).figures


def write_standard_errors(workspace: Workspace, model: StationaryModel) -> None:
    """From the survey's own replicate weights if it has them, else by linearisation."""
    design = model.design
    if isinstance(design, Supplied):
        assert model.unit_cells
        cells = (model.unit_cells.totals("weight", design.as_supplied(one)) for one in range(len(design.factors)))
        errors = np.sqrt(
            sum(factor * (shares(own) - shares(model.weights)) ** 2 for factor, own in zip(design.factors, cells))
        )
    else:
        errors = np.nan_to_num(workspace.arrays("linearised_error")["se"]).reshape(model.weights.shape)
    errors = np.where(model.weights.sum(axis=2, keepdims=True) > 0, errors, np.nan)
    groups = model.timetable.groups[: model.timetable.modelled]
    keys = axes(chain=np.arange(len(model.chains)), age=groups, mask=np.arange(2 ** len(model.names)))
    workspace.write("cell_error", keys | {"se": errors})

"""Run the stationary model again, and find the standard errors of its cells."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from itertools import chain

import numpy as np

from chronic_db.policy.run import Figures, Run
from chronic_db.states import Floats, shares
from chronic_db.stationary.batch import run_batch
from chronic_db.stationary.model import Fitted, StationaryModel
from chronic_db.stationary.services import no_use, use_of_services
from chronic_db.store.replicate_workspace import ReplicateWorkspaces
from chronic_db.store.workspace import Workspace, axes
from chronic_db.survey.design import Supplied
from chronic_db.workers import map_in_threads, working_on

# A batch holds this many states, over all its chains, scenarios and periods. SQL takes more memory for each.
_STATES_IN_A_BATCH = {"published": 300_000, "yearly": 3_000_000}
_MOST_RUNS = 100  # in a batch, so that the default 200 replicates keep two cores at work


@dataclass(frozen=True)
class BatchedReruns:
    """Runs go in batches, on every core. Any SQL that they need runs in a small database apart from the survey's."""

    model: StationaryModel
    workspaces: ReplicateWorkspaces
    of_survey: Fitted

    def __call__(self, runs: Sequence[Run]) -> Iterator[Figures]:
        with self.started(runs) as figures:
            yield from figures

    @contextmanager
    def started(self, runs: Sequence[Run]) -> Iterator[Iterator[Figures]]:
        """Give each run's figures. Work that needs no SQL begins at once, and the caller may do other things."""
        size = self._runs_in_a_batch()
        batches = [runs[first : first + size] for first in range(0, len(runs), size)]
        if self.model.timetable.published:
            with closing(map_in_threads(self._by_sql, batches)) as found:
                yield chain.from_iterable(found)
        elif len(batches) <= 1:
            yield chain.from_iterable(map(self._by_numpy, map(self._with_use, batches)))
        else:
            with working_on(self._by_numpy, map(self._with_use, batches)) as found_apart:
                yield chain.from_iterable(found_apart)

    def _runs_in_a_batch(self) -> int:
        model = self.model
        states_in_a_run = model.people.lived.size * len(model.scenarios.names) * 2 ** len(model.names)
        most_states = _STATES_IN_A_BATCH["published" if model.timetable.published else "yearly"]
        return min(max(1, most_states // states_in_a_run), _MOST_RUNS)

    def _by_sql(self, runs: Sequence[Run]) -> list[Figures]:
        """Run a batch of the published method, whose projection is in SQL."""
        with self._workspace_for(runs) as own:
            return run_batch(own, self.model, runs, self._fit(runs), use_of_services(own, self.model, runs)).figures

    def _with_use(self, runs: Sequence[Run]) -> tuple[Sequence[Run], Floats]:
        """Work out a batch's use of services beforehand. That is the yearly model's only SQL."""
        if not self.model.service_cells:
            return runs, no_use(self.model, runs)
        with self._workspace_for(runs) as own:
            return runs, use_of_services(own, self.model, runs)

    def _by_numpy(self, batch: tuple[Sequence[Run], Floats]) -> list[Figures]:
        runs, use = batch
        return run_batch(None, self.model, runs, self._fit(runs), use).figures

    def _fit(self, runs: Sequence[Run]) -> Fitted:
        """Fit the runs, unless they are just the survey itself, whose fit is known."""
        if len(runs) == 1 and runs[0].replicate is None and runs[0].study is self.model.scenarios.evidence.study:
            return self.of_survey
        return self.model.fit(runs)

    @contextmanager
    def _workspace_for(self, runs: Sequence[Run]) -> Iterator[Workspace]:
        with self.workspaces.clean() as own:
            own.write("chain", [row | {"chain": number} for number, row in enumerate(self.model.chains * len(runs))])
            yield own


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

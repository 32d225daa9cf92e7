"""Run the stationary model again, and find the standard errors of its cells."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cached_property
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
    """Runs the model again for replicates, in batches and on every core.

    Any SQL that a batch needs runs in a small database apart from the survey's.
    """

    model: StationaryModel
    workspaces: ReplicateWorkspaces

    @cached_property
    def of_survey(self) -> Fitted:
        """The fit of the survey itself, which is made only once."""
        return self.model.fit([Run(None, self.model.scenarios.evidence.study)])

    def __call__(self, runs: Sequence[Run]) -> Iterator[Figures]:
        """Run the model for each of these runs, and give their figures in the same order."""
        with self.started(runs) as figures:
            yield from figures

    @contextmanager
    def started(self, runs: Sequence[Run]) -> Iterator[Iterator[Figures]]:
        """Set these runs going, and give an iterator over their figures, in the same order.

        Several batches of the yearly model begin at once on other cores, so the caller may do other things meanwhile.

        Denton and Spencer's published method needs SQL, so its batches run in threads, each with a small database.
        """
        size = self._runs_in_a_batch()
        batches = [runs[first : first + size] for first in range(0, len(runs), size)]
        if self.model.timetable.published:
            with closing(map_in_threads(self._by_sql, batches)) as figures_by_batch:
                yield chain.from_iterable(figures_by_batch)
            return
        batches_with_use = map(self._with_use, batches)
        if len(batches) <= 1:
            yield chain.from_iterable(map(self._by_numpy, batches_with_use))
        else:
            with working_on(self._by_numpy, batches_with_use) as figures_from_workers:
                yield chain.from_iterable(figures_from_workers)

    def _runs_in_a_batch(self) -> int:
        """Give the number of runs that fit in one batch's memory. It is at least 1, and at most _MOST_RUNS."""
        model = self.model
        states_in_a_run = model.people.lived.size * len(model.scenarios.names) * 2 ** len(model.names)
        most_states = _STATES_IN_A_BATCH["published" if model.timetable.published else "yearly"]
        return min(max(1, most_states // states_in_a_run), _MOST_RUNS)

    def _by_sql(self, runs: Sequence[Run]) -> list[Figures]:
        """Give each run's figures for a batch under Denton and Spencer's method, whose projection is in SQL."""
        with self._workspace_for(runs) as workspace:
            fitted = self._fit(runs)
            use = use_of_services(workspace, self.model, runs)
            return run_batch(workspace, self.model, runs, fitted, use).figures

    def _with_use(self, runs: Sequence[Run]) -> tuple[Sequence[Run], Floats]:
        """Work out a batch's use of services beforehand. That is the yearly model's only SQL."""
        if not self.model.service_cells:
            return runs, no_use(self.model, runs)
        with self._workspace_for(runs) as workspace:
            return runs, use_of_services(workspace, self.model, runs)

    def _by_numpy(self, batch: tuple[Sequence[Run], Floats]) -> list[Figures]:
        """Run a batch of the yearly model, given as its runs and their use of services. It needs no database."""
        runs, use = batch
        return run_batch(None, self.model, runs, self._fit(runs), use).figures

    def _fit(self, runs: Sequence[Run]) -> Fitted:
        """Fit the runs, unless they are just the survey itself, whose fit is known."""
        if len(runs) == 1 and runs[0].replicate is None and runs[0].study is self.model.scenarios.evidence.study:
            return self.of_survey
        return self.model.fit(runs)

    @contextmanager
    def _workspace_for(self, runs: Sequence[Run]) -> Iterator[Workspace]:
        """Lend a small database whose table `chain` has the chains of all these runs, numbered one after another."""
        with self.workspaces.clean() as workspace:
            every_chain = self.model.chains * len(runs)
            workspace.write("chain", [row | {"chain": number} for number, row in enumerate(every_chain)])
            yield workspace


def write_standard_errors(workspace: Workspace, model: StationaryModel) -> None:
    """Write the standard error of each cell's share of its age group to `cell_error`. An empty group has none.

    The errors come from the survey's own replicate weights if it has them, and otherwise by linearisation.
    """
    if isinstance(model.design, Supplied):
        errors = _errors_from_replicate_weights(model, model.design)
    else:
        errors = np.nan_to_num(workspace.arrays("linearised_error")["se"]).reshape(model.weights.shape)
    group_has_people = model.weights.sum(axis=2, keepdims=True) > 0
    errors = np.where(group_has_people, errors, np.nan)
    groups = model.timetable.groups[: model.timetable.modelled]
    keys = axes(chain=np.arange(len(model.chains)), age=groups, mask=np.arange(2 ** len(model.names)))
    workspace.write("cell_error", keys | {"se": errors})


def _errors_from_replicate_weights(model: StationaryModel, design: Supplied) -> Floats:
    """Give the standard error of each cell's share, from the replicate weights that came with the survey.

    variance = the sum over replicates of its factor * (its share - the survey's share)**2
    """
    assert model.unit_cells
    in_survey = shares(model.weights)
    variance = np.zeros(in_survey.shape)
    for replicate, factor in enumerate(design.factors):
        in_replicate = shares(model.unit_cells.totals("weight", design.as_supplied(replicate)))
        variance += factor * (in_replicate - in_survey) ** 2
    return np.sqrt(variance)

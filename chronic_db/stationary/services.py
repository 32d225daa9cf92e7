"""How much of each service a person uses in a year, by age and state."""

from collections.abc import Sequence

import numpy as np

from chronic_db.policy.run import Run
from chronic_db.states import Floats
from chronic_db.stationary.model import StationaryModel
from chronic_db.store.workspace import Workspace, axes


def no_use(model: StationaryModel, runs: Sequence[Run]) -> Floats:
    """Give what `use_of_services` would for a study that has no services."""
    return np.zeros((len(runs) * len(model.chains), len(model.timetable.groups), 2 ** len(model.names), 0))


def use_of_services(workspace: Workspace, model: StationaryModel, runs: Sequence[Run]) -> Floats:
    """Give a person's mean yearly use of each service. Shape (runs * chains, age groups to 110, 2**n, services).

    Each run's sums by cell go into `service_cell`. The SQL of `service_use` and `lifelong_use` then smooths the thin
    cells, and carries the use on past the modelled ages.
    """
    timetable = model.timetable
    cells = model.service_cells
    workspace.create_empty("service_cell")
    if not cells:
        return no_use(model, runs)
    chains, groups, states, _ = no_use(model, runs).shape
    services = cells.sums.shape[-1]

    multipliers = [model.design.multipliers(run.replicate) for run in runs]
    sums = {
        "weight": np.concatenate([cells.totals("weight", of_run) for of_run in multipliers]),
        "total": np.concatenate([cells.totals("total", of_run) for of_run in multipliers]),
        "respondents": np.concatenate([cells.totals("respondents")] * len(runs)),  # the survey's, in every run
    }
    ages = timetable.first_age + timetable.step * np.arange(timetable.modelled + 1)  # the last is all older people
    keys = axes(chain=np.arange(chains), age=ages, mask=np.arange(states), service_id=np.arange(services))
    workspace.write("service_cell", keys | sums)

    rows = workspace.arrays("lifelong_use")
    group = (rows["age"] - timetable.first_age) // timetable.step
    use = np.zeros((chains, groups, states, services))
    use[rows["chain"], group, rows["mask"], rows["service_id"]] = rows["yearly_use"]
    return use

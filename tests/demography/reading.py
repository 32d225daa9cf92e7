"""Read one table by age, with no study around it."""

import re
import tempfile
import tomllib
from pathlib import Path

import numpy as np

from chronic_db.demography.actuarial import complete
from chronic_db.demography.deaths import read_deaths
from chronic_db.demography.life_table import read_life_tables
from chronic_db.demography.population import read_population
from chronic_db.errors import InputError
from chronic_db.formats.files import Inputs
from chronic_db.store.connection import new_connection
from chronic_db.store.workspace import Workspace
from chronic_db.study.schema import Study
from chronic_db.study.sources import PeriodTable, Population


class FlatLife:
    """Splits a group of ages about evenly."""

    def of_year(self, *_, **__):
        return complete(0, np.full(110, 0.01), None)


def _read(folder, work):
    with tempfile.TemporaryDirectory() as scratch:
        return work(Workspace(new_connection()), Inputs(Path("study.toml"), folder, Path(scratch)))


def life(folder, **keys):
    section = PeriodTable(**keys)
    return _read(folder, lambda *both: read_life_tables(*both, section, "[life_table]", (40, 79))["all"])


def population(folder, **keys):
    return _read(folder, lambda *both: read_population(*both, Population(**keys), "[population]", FlatLife()))


def warnings(read):
    return [finding["message"] for finding in read.workspace.findings if finding["severity"] == "warning"]


def deaths(folder, **keys):
    """Deaths of one condition, whose causes are E10-E14, or are named by `causes`."""
    condition = {"yes": "a", "no": "b", "causes": keys.pop("causes", ["E10-E14"])}
    study = Study(
        survey=[{"files": "unread"}],
        columns={"sex": "sex", "age": "age"},
        conditions={"ill": condition},
        life_table={"files": "unread"},
        stationary={"ages": [40, 79]},
        deaths=keys,
    )
    return _read(folder, lambda *both: read_deaths(*both, study, study.deaths))


_ADVICE = re.compile(
    r"""\b(where|columns|sexes|sheet|scale|age_is|age|deaths|measure) = (\{.*?\}|"(?:[^"\\]|\\.)*"|\d+)"""
)


def following_advice(read, **keys):
    """Call `read`, and after each error add the first key that the error offers. Returns the result, and the keys."""
    for _ in range(4):
        try:
            return read(**keys), keys
        except InputError as error:
            advice = _ADVICE.search(str(error))
            assert advice, f"No key is offered: {error}"
            offered = tomllib.loads(advice[0])
            assert not offered.items() <= keys.items(), f"The advice was followed already: {error}"
            keys |= offered
    raise AssertionError(f"The advice leads nowhere: {keys}")

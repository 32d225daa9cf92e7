"""A small made-up study in a folder, and the real command."""

import shutil
import subprocess
import sys
import tempfile
from contextlib import closing, contextmanager
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl

import chronic_db
from benchmarks.validation.known_truth import STEADY
from chronic_db.evidence import gather
from chronic_db.examples.synthetic import draw_survey
from chronic_db.formats.files import Inputs
from chronic_db.paths import DATA
from chronic_db.store.connection import new_connection
from chronic_db.store.workspace import Workspace
from chronic_db.study.load import load
from chronic_db.study.request import read_request

ROOT = Path(__file__).parent.parent
FIXTURES = ROOT / "tests" / "fixtures"
COMMAND = [sys.executable, "-m", "chronic_db"]
NAMES = STEADY.names
RATIOS = {f"conditions.{name}.hazard_ratio": ratio for name, ratio in zip(NAMES, STEADY.ratios)}

STUDY = (
    'title = "Made-up test data"\n'
    '[[survey]]\nname = "one"\nfiles = ["survey.csv"]\n'
    '[columns]\nid = "id"\nsex = "sex"\nage = "age"\nweight = "weight"\n'
    + "".join(f'[conditions.{name}]\nyes = "{name} = 1"\nno = "{name} = 0"\n' for name in NAMES)
    + '[life_table]\nfiles = ["life_table.csv"]\n'
    "[stationary]\nages = [20, 79]\n"
    "[uncertainty]\nreplicates = 0\n"
)


@cache
def people(size=4000, seed=0):
    columns = draw_survey(STEADY, 2000, size, np.random.default_rng(seed))
    return pl.DataFrame({"id": np.arange(size) + 1} | columns | {"sex": list(columns["sex"])})


def with_conditions(frame, count, seed=0):
    """Made-up conditions c0, c1 and so on that rise with age and go together; and the study's keys for them."""
    random = np.random.default_rng(seed)
    age, frailty = frame["age"].to_numpy(), random.normal(0, 0.7, len(frame))
    chances = [1 / (1 + np.exp(2 + 0.15 * k - (0.04 + 0.003 * k) * (age - 55) - frailty)) for k in range(count)]
    columns = {f"c{k}": (random.random(len(frame)) < chance).astype(int) for k, chance in enumerate(chances)}
    keys = {name: {"yes": f"{name} = 1", "no": f"{name} = 0", "hazard_ratio": 1.4} for name in columns}
    return frame.with_columns(**columns), keys


def command(*arguments, **options):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, **options)


def value(db, sql, *parameters):
    return chronic_db.query(db, sql, parameters or None).item()


def findings(db, check):
    return chronic_db.query(db, 'from finding where "check" = ?', [check]).to_dicts()


class Project:
    def __init__(self, folder):
        self.folder, self.study, self.db = folder, folder / "study.toml", folder / "study.duckdb"
        self.study.write_text(STUDY)
        shutil.copyfile(DATA / "canada" / "life_table.csv", folder / "life_table.csv")
        self.survey(people())

    def survey(self, frame, name="survey.csv"):
        frame.write_csv(self.folder / name)

    def write(self, name, content):
        (self.folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return self.folder / name

    def edit(self, old, new, name="study.toml"):
        text = (self.folder / name).read_text()
        assert old in text
        self.write(name, text.replace(old, new, 1))

    def build(self, overrides=None, report=False, **options):
        return chronic_db.build(self.study, report=report, set=overrides, **options)

    def check(self, overrides=None):
        return chronic_db.check(self.study, set=overrides)

    @contextmanager
    def inputs_read(self, overrides=None):
        """A connection to the study's inputs as a build reads them. It takes a fifth of a build's time."""
        request = read_request(self.study, None, overrides)
        with tempfile.TemporaryDirectory() as scratch, closing(new_connection()) as connection:
            gather(Workspace(connection), load(request), Inputs(request.path, request.data, Path(scratch)))
            yield connection

    def sql(self, query, *parameters):
        return chronic_db.query(self.db, query, parameters or None)

    def value(self, query, *parameters):
        return value(self.db, query, *parameters)

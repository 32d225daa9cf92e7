"""Hold every guess against the data. One that they do not bear out is marked as in doubt."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import duckdb
import numpy as np

from chronic_db.constants import OLDEST
from chronic_db.drafting.draft import ConditionGuess, Guess, WaveDraft
from chronic_db.errors import InputError
from chronic_db.formats.record_file import RecordFile
from chronic_db.records.conditions import NEARLY_EVERYBODY, OLDER_FROM, ceiling
from chronic_db.records.labels import OPEN
from chronic_db.records.rows import Records
from chronic_db.store.workspace import Workspace
from chronic_db.study.binding import Use
from chronic_db.study.sources import Wave

_YOUNGEST, _OLDEST_DRAFTED, _STEP = 20, 84, 5
_FEW_IN_A_GROUP = 0.05  # of the median age group's people
_MOSTLY = 0.5
_ENOUGH = 30  # people, for a share among them to be judged
_BODY_WEIGHTS = (45, 220)  # a mean, in kilograms or pounds
_BODIES_VARY = 0.35  # their standard deviation is less than this share of their mean; a survey's weights vary more
_FALLS_TO = 0.75  # of the younger people's prevalence


@dataclass(frozen=True)
class _Rows:
    """These are a wave's people, read as a build would read them."""

    workspace: Workspace
    tables: list[RecordFile]
    draft: WaveDraft

    def query(self, select: Callable[[Records], Callable[[], str]]) -> list[tuple]:
        """Run a query over the wave's people, grouped by its columns that are no aggregates, and give its rows.

        `select` binds its expressions to the records. It returns a function that then gives the SQL of the query's
        columns.
        """
        section = Wave(files=self.draft.files, join_on=[self.draft.join_on] if self.draft.join_on else [])
        records = Records(self.workspace, self.tables, section, "init")
        test = records.expression(self.draft.where or "true", "flag", "where")
        columns = select(records)()
        query = f"select {columns} from {records.source()} where {test} group by all"
        return self.workspace.connection.execute(query).fetchall()

    def summary(self, text: str, use: Use, template: str) -> tuple:
        """Give one row of aggregates of the expression `text`. `template` is their SQL, with {} for the expression."""

        def select(records: Records) -> Callable[[], str]:
            bound = records.expression(text, use, "guess")
            return lambda: template.replace("{}", bound)

        return self.query(select)[0]


def hold(workspace: Workspace, tables: list[RecordFile], draft: WaveDraft) -> None:
    """Test each of a draft's guesses against the data, and set its `doubt` if they do not bear it out.

    Each test gives its doubt in words, or "" if it has none.
    """
    rows = _Rows(workspace, tables, draft)
    tests = {"sex": _doubt_of_sex, "age": _doubt_of_age, "weight": _doubt_of_weight}
    for role, guess in draft.columns.items():
        guess.doubt = guess.doubt or _tried(tests.get(role, _doubt_of_code), rows, guess)
    for name, condition in draft.conditions.items():
        condition.doubt = _tried(_doubt_of_condition, rows, name, condition)


def _tried(test: Callable[..., str], *arguments: object) -> str:
    """Give the doubt that a test finds. If the test cannot even read the values, that is the doubt."""
    try:
        return test(*arguments)
    except (InputError, duckdb.Error):
        return "its values are not of the kind expected"


def _doubt_of_code(rows: _Rows, guess: Guess) -> str:
    """Doubt an id, stratum or cluster that most people lack, or that is the same for everybody."""
    known, different = rows.summary(guess.expression, "text", "count({}) / count(*), count(distinct {})")
    if not known > _MOSTLY:
        return "most people have none"
    return "it is the same for everybody" if different < 2 else ""


def _doubt_of_sex(rows: _Rows, guess: Guess) -> str:
    """Doubt an expression for sex unless it gives most people one."""

    def select(records: Records) -> Callable[[], str]:
        female = records.sex(guess.expression, "sex")
        return lambda: f"count({female()}) / count(*)"

    return "" if rows.query(select)[0][0] > _MOSTLY else "most people have neither code"


def _doubt_of_weight(rows: _Rows, guess: Guess) -> str:
    """Doubt a survey weight that most people lack, or whose name and values look like the body's weight."""
    template = "count({}) filter ({} > 0) / count(*), avg({}) filter ({} > 0), stddev_pop({}) filter ({} > 0)"
    positive, mean, deviation = rows.summary(guess.expression, "number", template)
    if not positive > _MOSTLY:
        return "most people have none"
    is_plain = guess.expression.lower() in ("weight", "wt", "peso", "poids", "gewicht", "vikt", "vekt", "paino")
    if is_plain and _BODY_WEIGHTS[0] < mean < _BODY_WEIGHTS[1] and deviation < _BODIES_VARY * mean:
        return f"with a mean of {mean:.0f}, it may be the body's weight"
    return ""


def _doubt_of_age(rows: _Rows, guess: Guess) -> str:
    """Doubt an age that does not spread people over adult age groups. This also sets the draft's `ages`."""

    # `records.age` gives a function to call later, for the SQL of each row's first and last year of age.
    def select(records: Records) -> Callable[[], str]:
        band = records.age(guess.expression, "age")

        def columns() -> str:
            first, last = band()
            return f"({first})::integer, ({last})::integer, count(*)"

        return columns

    counts = sorted(row for row in rows.query(select) if row[0] is not None and 0 <= row[0] <= OLDEST)
    rows.draft.ages = _ages_with_people(counts, rows.draft.top_age)
    return "" if rows.draft.ages else "these look like codes, so write case AGE when 4 then '20-24' ... end"


def _ages_with_people(counts: list[tuple[int, int, int]], top_age: int | None) -> tuple[int, int] | None:
    """Give the first and last age of the adult groups that have enough people, or None if under two groups do.

    `counts` are the survey's bands of age in order, each as its first age, its last age and its people. The groups'
    edges are multiples of five years that split no band.
    """
    if not counts:
        return None
    first, last, _ = counts[-1]
    # The top band is dropped if it is open, as 80+ is, or is a single age such as 80. One such as 79 ends a group.
    if last == OPEN or (first == last and last % _STEP != _STEP - 1):
        last = first - 1  # the oldest age may stand for everybody older
    # `top_age` is the age at which a standard survey is known to top-code, if it does.
    last = min(last, (top_age or OPEN) - 1, _OLDEST_DRAFTED)
    starts = {start for start, _, _ in counts}
    edges = [
        edge
        for edge in range(_YOUNGEST, last + 2, _STEP)
        if edge >= min(starts) and not any(start < edge <= end for start, end, _ in counts)
    ]
    group_sizes = [sum(count for start, _, count in counts if low <= start < high) for low, high in pairwise(edges)]
    full = [place for place, count in enumerate(group_sizes) if count > _FEW_IN_A_GROUP * np.median(group_sizes)]
    return (edges[full[0]], edges[full[-1] + 1] - 1) if len(full) > 1 else None


def _doubt_of_condition(rows: _Rows, name: str, guess: ConditionGuess) -> str:
    """Doubt a condition's `yes` and `no` if few people match either, or if its prevalence is not believable.

    It is not believable if it is zero, is above the condition's ceiling, or falls steeply with age. The fall is
    forgiven in a standard survey, whose questions are known.
    """
    columns = {role: column.expression for role, column in rows.draft.columns.items() if not column.doubt}
    youngest = rows.draft.ages[0] if rows.draft.ages else 0

    def select(records: Records) -> Callable[[], str]:
        """Count by age and sex the people, the cases, and those who answered. With no age, all count as older."""
        yes = records.expression(guess.yes, "flag", name)
        no = records.expression(guess.no, "flag", name)
        band = records.age(columns["age"], "age") if "age" in columns else None
        sex = records.sex(columns["sex"], "sex") if "sex" in columns else None

        def counted() -> str:
            age = band()[0] if band else OLDER_FROM
            female = sex() if sex else "null"
            return f"({age})::integer, {female}, count(*), count(*) filter ({yes}), count(*) filter (({yes}) or ({no}))"

        return counted

    counts = np.array([row for row in rows.query(select) if row[0] is not None and row[0] >= youngest], float)
    if not len(counts):
        return "no adult has an answer"
    age, female, people, cases, answered = counts.T
    for who, rows_of in (("people", age >= 0), ("men", female == 0), ("women", female == 1)):
        asked = people[rows_of].sum()
        matched = answered[rows_of].sum()
        if asked >= _ENOUGH and matched < _MOSTLY * asked:
            return f"only {matched / asked:.0%} of {who} match `yes` or `no`"
    prevalences = []  # of the younger and then the older, where there are enough to judge
    for who, rows_of in ((f"under {OLDER_FROM}", age < OLDER_FROM), (f"aged {OLDER_FROM} and over", age >= OLDER_FROM)):
        if answered[rows_of].sum() < _ENOUGH:
            continue
        prevalence = cases[rows_of].sum() / answered[rows_of].sum()
        if prevalence > min(ceiling(name, int(age[rows_of].min())), NEARLY_EVERYBODY):
            return f"{prevalence:.0%} of people {who} would have it"
        prevalences.append(prevalence)
    if not cases.sum():
        return "nobody would have it"
    if len(prevalences) == 2 and not rows.draft.instrument:
        younger, older = prevalences
        if older < _FALLS_TO * younger:
            return "it would be commoner in the young than in the old"
    return ""

"""Guess from columns' names, labels and values which hold sex, age, weights, the design and conditions."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

from chronic_db.constants import OLDEST, SEXES
from chronic_db.drafting.draft import ROLES, ConditionGuess, Guess, WaveDraft
from chronic_db.errors import listing
from chronic_db.formats.numbers import is_code
from chronic_db.records.conditions import known_conditions, surveyed_conditions
from chronic_db.records.labels import parse_age, sex_named_in, sexes_among
from chronic_db.records.vocabulary import folded, means
from chronic_db.sql_text import literal
from chronic_db.study.expressions import column_name

Seen = dict[str, int]  # a column's values, most common first, with how many rows have each

_ROLES = {
    "id": (r"^(seqn|id|pid|caseid|\w*_id|\w*_rno)$", r"sequence number|identifier"),
    "sex": (r"(^|_)(sex|gender)$|^(is_)?(fe)?male$|gendr$|性別", r"^(sex|gender)\b"),
    "age": (r"(^|_)age(_?(years?|yrs?|group|band))?$|ageyr$|gage$|年齢", r"^age( in years| at screening|$)"),
    "weight": (
        r"^wtint|^wts|^wstep1$|^(\w+_)?(wt|wgt|weight|pweight|finalwt)$",
        r"(interview|sampl\w+|survey|person|final) weight",
    ),
    "stratum": (r"strat|stra$", r"stratum"),
    "cluster": (r"psu$|cluster", r"\bpsu\b|sampling unit"),
}
_NOT_A_DIAGNOSIS = (
    r"\bage\b|when|relative|family|taking|take |still|kind|type|risk|pre.?diab|test|pills|treat|stone|2\+|past \d|how"
    r" |affect|why|special|measur|screen|check|exam|smear|advi[cs]|medic|drug|insulin|vaccin|heard|aware|healer|herbal"
    r"|father|mother|parent|sibling|spouse|pregnan|gestation|\brate\b|cribado|depistage|prueba"
)
_AGE_AT_ONSET = r"\bage\b|how old|\bedad\b|onset"
_FIRST_SURVEYS = 1950
_MOST_ANSWERS = 7
_ADULT_AGES = 30  # a column whose ages stop before this holds codes


@dataclass(frozen=True)
class SurveyColumn:
    name: str
    label: str
    value_labels: dict[str, str]
    count: Callable[[], Seen]

    @property
    def sql(self) -> str:
        return column_name(self.name)

    @property
    def described(self) -> str:
        return f"{self.name} ({self.label})" if self.label else self.name

    @property
    def codes(self) -> str:
        seen = self.count()
        shown = [
            f"{value}{f' {self.value_labels[value]}' if value in self.value_labels else ''} ({seen[value]:,})"
            for value in sorted(list(seen)[:8])
        ]
        return ", ".join(shown) + (", ..." if len(seen) > 8 else "")


def for_role(role: str, columns: list[SurveyColumn]) -> list[SurveyColumn]:
    """The likely columns, best first."""
    by_name, by_label = _ROLES[role]
    names = [re.sub(r"\W+", "_", one.name.lower()).strip("_") for one in columns]
    if any(re.search(r"height|^bmi$", name) for name in names):  # then a plain "weight" is the body's
        names = ["" if name in ("weight", "wt", "body_weight") else name for name in names]
    if any(re.search(r"^(altura|talla|estatura|taille|gr(o|ö)sse|altezza|lengte|imc)$", name) for name in names):
        names = [
            "" if name in ("peso", "poids", "gewicht", "vikt", "vægt", "vekt", "paino") else name for name in names
        ]
    meaning = {"weight": "survey_weight"}.get(role, role)

    def abroad(text: str) -> bool:
        """The word itself, with at most a suffix of one letter, as in EDADa."""
        return (
            role != "id"
            and text != "x"
            and any(means(word, meaning) for word in (text, re.sub(r"(?<=[A-Z]{3})[a-z]$", "", text)))
        )

    scores = [
        2 * bool(re.search(by_name, name) or (name and abroad(one.name)))
        + bool(re.search(by_label, one.label.lower()) or abroad(one.label))
        for name, one in zip(names, columns)
    ]
    return [one for score, one in sorted(zip(scores, columns), key=lambda pair: -pair[0]) if score]


def _code(value: str) -> str:
    return value if is_code(value) else literal(value)


def is_among(column: SurveyColumn, values: list[str]) -> str:
    codes = list(map(_code, values))
    return f"{column.sql} = {codes[0]}" if len(codes) == 1 else f"{column.sql} in ({', '.join(codes)})"


def sex_guess(column: SurveyColumn) -> Guess:
    """1 for men and 2 for women is the standard (ISO 5218). For 0 and 1 there is none."""
    comment = f"{column.described}; seen {column.codes}"
    labels = {value: column.value_labels.get(value, value) for value in column.count()}
    if sexes_among(labels):
        return Guess(column.sql, comment)
    known = sexes_among(map(_unnumbered, labels.values()))
    meanings = {value: known.get(_unnumbered(label)) for value, label in labels.items()}
    doubt = ""
    if not any(meanings.values()):
        meanings = {"1": "male", "2": "female"}
        if "0" in labels and "2" not in labels:
            named = sex_named_in(column.name)
            meanings = {"0": "male", "1": "female"} if named == "female" else {"0": "female", "1": "male"}
            doubt = "" if named in SEXES else "nothing says which code is which"
    cases = " ".join(
        f"when {_code(value)} then '{sex}'" for value, sex in sorted(meanings.items(), key=str) if sex in SEXES
    )
    return Guess(f"case {column.sql} {cases} end", comment, doubt)


def _unnumbered(label: str) -> str:
    """Some files start each label with its code: "1.yes"."""
    return re.sub(r"^-?\d+\W+(?=[^\W\d])", "", label)


def worded(column: SurveyColumn, answer: str) -> list[str]:
    """The values that are themselves a word for yes, or for no."""
    return [value for value in column.count() if _says(value, answer)]


def _says(label: str, answer: str) -> bool:
    """ "No, borderline" is a no. "Yes, but only in pregnancy" is one too."""
    first, _, rest = _unnumbered(label).partition(",")
    if re.search(r"pregnan|borderline|pre.?(diab|hypert)", label.lower()):
        return answer == "no"
    return means(first, answer) and (answer == "no" or not rest)


def middle_year(column: SurveyColumn) -> float | None:
    """The middle of fieldwork, from a column of years or of dates that start with one."""
    years: Counter[int] = Counter()
    for value, rows in column.count().items():
        if value[:4].isdecimal() and is_survey_year(int(value[:4])):
            years[int(value[:4])] += rows
    return round(sum(year * rows for year, rows in years.items()) / years.total() + 0.5, 1) if years else None


def is_survey_year(year: int) -> bool:
    return _FIRST_SURVEYS <= year <= date.today().year


def age_range(column: SurveyColumn) -> tuple[int, int] | None:
    """The youngest age seen, and the last that is surely not top-coded or open."""
    ages = sorted(age for value in column.count() if (age := parse_age(value)) and age[0] <= OLDEST)
    if not ages:
        return None
    return ages[0][0], ages[-1][1] if ages[-1][0] < ages[-1][1] <= OLDEST or ages[-1][0] % 5 == 4 else ages[-1][0] - 1


def yes_and_no(column: SurveyColumn) -> tuple[list[str], list[str]] | None:
    """The codes for having a condition and for not having it, if the column looks like such a question."""
    seen = column.count()
    if len(seen) > _MOST_ANSWERS:
        return None
    yes, no = (
        sorted(value for value in seen if _says(column.value_labels.get(value, value), answer))
        for answer in ("yes", "no")
    )
    if yes and no:
        return yes, no
    unlabelled = seen.keys() - column.value_labels.keys()
    return next((([yes], [no]) for yes, no in (("1", "0"), ("1", "2")) if {yes, no} <= unlabelled), None)


def for_condition(name: str, columns: list[SurveyColumn]) -> list[SurveyColumn]:
    """Questions that look like a diagnosis of it. Where some say "told" or "ever", only those."""
    texts = {one.name: folded(f"{one.name.replace('_', ' ')} {one.label}") for one in columns}
    named = [
        one
        for one in columns
        if re.search(known_conditions()[name].words, texts[one.name])
        and not re.search(_NOT_A_DIAGNOSIS, texts[one.name])
    ]
    asked = [one for one in named if yes_and_no(one)]
    return [one for one in asked if re.search(r"told|ever\b|diagn|alguna vez|dicho", texts[one.name])] or asked[:1]


def unanswered(name: str, columns: list[SurveyColumn]) -> list[SurveyColumn]:
    """Columns named for it, in which no pair of codes means yes and no."""
    return [
        one for one in columns if re.search(known_conditions()[name].words, folded(one.name)) and not yes_and_no(one)
    ]


def for_onset(name: str, columns: list[SurveyColumn]) -> list[SurveyColumn]:
    """Questions that look like the age at its diagnosis."""
    texts = {one.name: folded(f"{one.name.replace('_', ' ')} {one.label}") for one in columns}
    return [
        one
        for one in columns
        if re.search(known_conditions()[name].words, texts[one.name])
        and re.search(_AGE_AT_ONSET, texts[one.name])
        and (span := age_range(one))
        and span[1] >= _ADULT_AGES
    ]


def onset_guess(asked: list[SurveyColumn], top: int = OLDEST) -> Guess:
    """The earliest of some ages at diagnosis. Answers over `top` are codes."""
    ages = [f"case when {column.sql} <= {top} then {column.sql} end" for column in asked]
    return Guess(ages[0] if len(ages) == 1 else f"least({', '.join(ages)})", listing(one.described for one in asked))


def guess_columns(draft: WaveDraft, columns: list[SurveyColumn]) -> None:
    """Fill in the roles that the draft lacks."""
    for role in ("sex", "age", "weight") if draft.instrument else ROLES:
        if role in draft.columns or not (likely := for_role(role, columns)):
            continue
        guess = sex_guess(likely[0]) if role == "sex" else Guess(likely[0].sql, likely[0].described)
        if likely[1:]:
            guess.comment += f"; or {listing((one.name for one in likely[1:]), 3)}"
        draft.columns[role] = guess


def guess_conditions(draft: WaveDraft, columns: list[SurveyColumn]) -> None:
    for name in surveyed_conditions():
        if not (asked := for_condition(name, columns)):
            draft.unanswered += [
                f"which codes of {one.described} mean yes and no? Seen: {one.codes}"
                for one in unanswered(name, columns)
            ]
            continue
        codes = [(column, *pair) for column in asked if (pair := yes_and_no(column))]
        draft.conditions[name] = ConditionGuess(
            " or ".join(is_among(column, yes) for column, yes, _ in codes),
            " and ".join(is_among(column, no) for column, _, no in codes),
            "; or ".join(one.label or one.name for one in asked),
            [f"{column.described}: seen {column.codes}" for column in asked],
            onset=onset_guess(ages) if (ages := for_onset(name, columns)) else None,
        )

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

# Each role has a pattern for its column's name, and one for its label.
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
_MOST_CODES_SHOWN = 8
_ADULT_AGES = 30  # a column whose ages stop before this holds codes


@dataclass(frozen=True)
class SurveyColumn:
    """This is one column of a survey's file. `count` reads its values when it is first called."""

    name: str
    label: str
    value_labels: dict[str, str]
    count: Callable[[], Seen]

    @property
    def sql(self) -> str:
        """Give the column's name as a study's expression must write it."""
        return column_name(self.name)

    @property
    def described(self) -> str:
        """Give the column's name, with its label if it has one."""
        return f"{self.name} ({self.label})" if self.label else self.name

    @property
    def codes(self) -> str:
        """Describe the commonest values, each with its label and its count, as in "1 Yes (120), 2 No (880)"."""
        seen = self.count()
        shown = []
        for value in sorted(list(seen)[:_MOST_CODES_SHOWN]):
            label = f" {self.value_labels[value]}" if value in self.value_labels else ""
            shown.append(f"{value}{label} ({seen[value]:,})")
        if len(seen) > _MOST_CODES_SHOWN:
            shown.append("...")
        return ", ".join(shown)


def for_role(role: str, columns: list[SurveyColumn]) -> list[SurveyColumn]:
    """List the columns that may have a role, such as "age", best first. A name that fits counts more than a label."""
    name_pattern, label_pattern = _ROLES[role]
    scored = []
    for name, column in zip(_matchable_names(columns), columns):
        score = 0
        if re.search(name_pattern, name) or (name and _is_word_for(role, column.name)):
            score += 2
        if re.search(label_pattern, column.label.lower()) or _is_word_for(role, column.label):
            score += 1
        if score:
            scored.append((score, column))
    return [column for _, column in sorted(scored, key=lambda pair: -pair[0])]


def _matchable_names(columns: list[SurveyColumn]) -> list[str]:
    """Give each column's name in lower case, with underscores between its words.

    Beside a column of heights, a plain word for weight means the body's. That name is blanked, so that it fits no role.
    """
    names = [re.sub(r"\W+", "_", column.name.lower()).strip("_") for column in columns]
    body_weights = []
    if any(re.search(r"height|^bmi$", name) for name in names):
        body_weights += ["weight", "wt", "body_weight"]
    if any(re.search(r"^(altura|talla|estatura|taille|gr(o|ö)sse|altezza|lengte|imc)$", name) for name in names):
        body_weights += ["peso", "poids", "gewicht", "vikt", "vægt", "vekt", "paino"]
    return ["" if name in body_weights else name for name in names]


def _is_word_for(role: str, text: str) -> bool:
    """Say whether text is the word for a role in any known language. It may have a suffix of one letter, as EDADa."""
    if role == "id" or text == "x":  # The vocabulary has no words for an id, and x means age only in a life table.
        return False
    meaning = "survey_weight" if role == "weight" else role
    without_suffix = re.sub(r"(?<=[A-Z]{3})[a-z]$", "", text)
    return means(text, meaning) or means(without_suffix, meaning)


def _code(value: str) -> str:
    """Write a value as SQL, in quotation marks unless it is a number."""
    return value if is_code(value) else literal(value)


def is_among(column: SurveyColumn, values: list[str]) -> str:
    """Write an expression that is true where the column has one of these values."""
    codes = list(map(_code, values))
    return f"{column.sql} = {codes[0]}" if len(codes) == 1 else f"{column.sql} in ({', '.join(codes)})"


def sex_guess(column: SurveyColumn) -> Guess:
    """Guess the expression that turns a column into sexes.

    A column of words for the sexes is used as it is. Codes are read by their labels. With no labels, 1 for men and 2
    for women is the standard (ISO 5218). For 0 and 1 there is none, so the guess is in doubt unless the column's name
    says which sex is 1.
    """
    comment = f"{column.described}; seen {column.codes}"
    # Each value stands for itself unless it has a label. `sexes_among` maps the texts that name a sex to that sex.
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
    """Take off the code with which some files start each label, so that "1.yes" becomes "yes"."""
    return re.sub(r"^-?\d+\W+(?=[^\W\d])", "", label)


def worded(column: SurveyColumn, answer: str) -> list[str]:
    """List the column's values that are themselves a word for the `answer`, which is "yes" or "no"."""
    return [value for value in column.count() if _says(value, answer)]


def _says(label: str, answer: str) -> bool:
    """Say whether a label means the `answer`, which is "yes" or "no".

    "No, borderline" is a no, and so is "Yes, but only in pregnancy". A yes with any other clause after it is neither.
    """
    first, _, rest = _unnumbered(label).partition(",")
    if re.search(r"pregnan|borderline|pre.?(diab|hypert)", label.lower()):
        return answer == "no"
    return means(first, answer) and (answer == "no" or not rest)


def middle_year(column: SurveyColumn) -> float | None:
    """Estimate the middle of fieldwork, from a column of years or of dates that start with the year."""
    years: Counter[int] = Counter()
    for value, rows in column.count().items():
        if value[:4].isdecimal() and is_survey_year(int(value[:4])):
            years[int(value[:4])] += rows
    if not years:
        return None
    mean_year = sum(year * rows for year, rows in years.items()) / years.total()
    return round(mean_year + 0.5, 1)  # Each interview is put at the middle of its year.


def is_survey_year(year: int) -> bool:
    return _FIRST_SURVEYS <= year <= date.today().year


def age_range(column: SurveyColumn) -> tuple[int, int] | None:
    """Give the youngest age in a column and the oldest that can be taken at its word, or None if it has no ages.

    The highest value may stand for everybody older, as 80 or "80+" often does, so the range then ends just below it.
    """
    ages = sorted(age for value in column.count() if (age := parse_age(value)) and age[0] <= OLDEST)
    if not ages:
        return None
    youngest = ages[0][0]
    top_first, top_last = ages[-1]
    is_closed_band = top_first < top_last <= OLDEST
    ends_a_group = top_first % 5 == 4  # A highest age such as 69 is the survey's limit, and no top code.
    if is_closed_band or ends_a_group:
        return youngest, top_last
    return youngest, top_first - 1


def yes_and_no(column: SurveyColumn) -> tuple[list[str], list[str]] | None:
    """Give the codes for having a condition and for not having it, or None if the column is no such question.

    The values' words or labels decide. Failing those, an unlabelled 1 is yes, and an unlabelled 0 or else 2 is no.
    """
    seen = column.count()
    if len(seen) > _MOST_ANSWERS:
        return None
    labels = {value: column.value_labels.get(value, value) for value in seen}
    yes = sorted(value for value, label in labels.items() if _says(label, "yes"))
    no = sorted(value for value, label in labels.items() if _says(label, "no"))
    if yes and no:
        return yes, no
    unlabelled = seen.keys() - column.value_labels.keys()
    for no_code in ("0", "2"):
        if {"1", no_code} <= unlabelled:
            return ["1"], [no_code]
    return None


def _wording(columns: list[SurveyColumn]) -> dict[str, str]:
    """Give each column's name and label as one text to search, without case or accents, by the column's name."""
    return {column.name: folded(f"{column.name.replace('_', ' ')} {column.label}") for column in columns}


def for_condition(name: str, columns: list[SurveyColumn]) -> list[SurveyColumn]:
    """List the yes-or-no questions that look like a diagnosis of the condition called `name`.

    They are all those with a word such as "told" or "ever", or failing any, just the first that names the condition.
    """
    texts = _wording(columns)
    words = known_conditions()[name].words
    asked = [
        column
        for column in columns
        if re.search(words, texts[column.name])
        and not re.search(_NOT_A_DIAGNOSIS, texts[column.name])
        and yes_and_no(column)
    ]
    diagnoses = [column for column in asked if re.search(r"told|ever\b|diagn|alguna vez|dicho", texts[column.name])]
    return diagnoses or asked[:1]


def unanswered(name: str, columns: list[SurveyColumn]) -> list[SurveyColumn]:
    """List the columns that are named for a condition, but in which no pair of codes means yes and no."""
    words = known_conditions()[name].words
    return [column for column in columns if re.search(words, folded(column.name)) and not yes_and_no(column)]


def for_onset(name: str, columns: list[SurveyColumn]) -> list[SurveyColumn]:
    """List the questions that look like the age at which the condition called `name` was diagnosed."""
    texts = _wording(columns)
    return [
        column
        for column in columns
        if re.search(known_conditions()[name].words, texts[column.name])
        and re.search(_AGE_AT_ONSET, texts[column.name])
        and (span := age_range(column))
        and span[1] >= _ADULT_AGES
    ]


def onset_guess(asked: list[SurveyColumn], top: int = OLDEST) -> Guess:
    """Guess the age at onset as the earliest of some ages at diagnosis. Answers over `top` are codes, not ages."""
    ages = [f"case when {column.sql} <= {top} then {column.sql} end" for column in asked]
    return Guess(ages[0] if len(ages) == 1 else f"least({', '.join(ages)})", listing(one.described for one in asked))


def guess_columns(draft: WaveDraft, columns: list[SurveyColumn]) -> None:
    """Give the draft a guess at the column for each role that it lacks, such as sex, weight or cluster.

    A standard survey (its `instrument`) has its own list of variables, so only a missing sex, age or weight is guessed.
    """
    for role in ("sex", "age", "weight") if draft.instrument else ROLES:
        if role in draft.columns or not (likely := for_role(role, columns)):
            continue
        guess = sex_guess(likely[0]) if role == "sex" else Guess(likely[0].sql, likely[0].described)
        if likely[1:]:
            guess.comment += f"; or {listing((one.name for one in likely[1:]), 3)}"
        draft.columns[role] = guess


def guess_conditions(draft: WaveDraft, columns: list[SurveyColumn]) -> None:
    """Add to the draft each known condition that the columns ask about, and a question for each unclear column."""
    for name in surveyed_conditions():
        if not (asked := for_condition(name, columns)):
            draft.unanswered += [
                f"which codes of {one.described} mean yes and no? Seen: {one.codes}"
                for one in unanswered(name, columns)
            ]
            continue
        codes = [(column, *pair) for column in asked if (pair := yes_and_no(column))]
        # A yes to any of the questions is a yes, and a no needs a no to them all.
        draft.conditions[name] = ConditionGuess(
            " or ".join(is_among(column, yes) for column, yes, _ in codes),
            " and ".join(is_among(column, no) for column, _, no in codes),
            "; or ".join(one.label or one.name for one in asked),
            [f"{column.described}: seen {column.codes}" for column in asked],
            onset=onset_guess(ages) if (ages := for_onset(name, columns)) else None,
        )

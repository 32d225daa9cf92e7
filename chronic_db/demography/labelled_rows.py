"""The sexes and ages of rows whose columns the study names: deaths, and outside incidence."""

import json
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from statistics import mode

from chronic_db.constants import OLDEST, SEXES
from chronic_db.demography.age_groups import INFANCY, SUMMARY, TOTAL, age_or_kind, whole_years
from chronic_db.demography.compound_labels import ages_after_common_words
from chronic_db.errors import listing
from chronic_db.records.age_labels import read_age_labels
from chronic_db.records.labels import NOBODY_OLDER, Band, parse_age, sexes_among
from chronic_db.store.workspace import Workspace
from chronic_db.study.sources import DeathsSection, OutsideIncidence


@dataclass
class Labels:
    """What each label of sex and age in a file means, and a tally of the rows that could not be placed."""

    sexes: dict[str, str]
    ages: dict[str, Band]
    # The size of the rows that could not be placed, by label.
    lost: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    totals: float = 0  # the size of the rows that are totals of others
    advice: str = ""  # if no age or no sex at all was understood

    def place(self, sex: str | None, age: str | None, size: float) -> tuple[str, Band] | None:
        """Give a row's sex, which may be `both`, and its ages. Failing that, add its `size` to `totals` or `lost`."""
        if sex in self.sexes and age in self.ages:
            return self.sexes[sex], self.ages[age]
        kind = age_or_kind(age or "")
        if self.sexes.get(sex or "") == "both" or kind in (TOTAL, SUMMARY):
            self.totals += size
        elif kind == INFANCY:
            self.lost["parts of the first year"] += size
        elif sex in self.sexes:
            self.lost[f'age "{age or ""}"'] += size
        else:
            self.lost[f'sex "{sex or ""}"'] += size
        return None

    @property
    def losses(self) -> str:
        """The labels that could not be placed, with the largest loss first, as text for a message."""
        return listing(
            (f"{label} ({size:,.0f})" for label, size in sorted(self.lost.items(), key=lambda item: -item[1]) if size),
            6,
        )


def read_labels(
    workspace: Workspace,
    rows: Iterable[tuple[str | None, str | None]],
    section: DeathsSection | OutsideIncidence,
    heading: str,
) -> Labels:
    """Work out what the labels of sex and age mean, from each row's pair of them as written."""
    pairs = set(rows)
    labels = {age for _, age in pairs if age}
    reading = read_age_labels(labels, section.age_is, heading)
    reading.report(workspace, heading)
    # `plain` maps a label to a simpler form. If none reads as an age, one is looked for among each label's words.
    plain = reading.plain if any(map(parse_age, labels)) else ages_after_common_words(labels)
    written = {age: band for age in labels if not isinstance(band := age_or_kind(plain.get(age, age)), str)}
    years = whole_years(written.values())
    sexes = sexes_among({sex for sex, _ in pairs if sex}, {str(sex): own for sex, own in section.sexes.items()})
    found = Labels(sexes, {age: years[band] for age, band in written.items() if band in years})
    if not found.ages:
        found.advice = _age_advice(labels, section.age)
    elif not set(SEXES) & set(sexes.values()):
        found.advice = "Give the codes of the sexes, as in sexes = { male = 1, female = 2 }."
    return found


def _age_advice(labels: set[str], expression: str) -> str:
    """Advise how to turn codes into ages. Some offices add a hundred or more to an age, to say that it is in years."""
    codes = [int(label) for label in labels if label.isdecimal()]
    # This is the commonest whole hundred among the codes: 400 if they are 425, 426 and so on.
    added = mode(code // 100 * 100 for code in codes) if codes else 0
    if added > NOBODY_OLDER:
        years = json.dumps(
            f"case when {expression} between {added} and {added + OLDEST} then {expression} - {added} end"
        )
        return f"If `age` is coded as {added} plus the years, give age = {years}."
    return "Turn its codes into years or bands in `age`, as in case AGE when 'A' then '40-44' ... end."

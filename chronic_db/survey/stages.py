"""Conditions that are stages of one another: as the study states it, or as the survey suggests it."""

from itertools import permutations

import numpy as np

from chronic_db.states import bits
from chronic_db.store.catalog import relation
from chronic_db.store.workspace import Workspace
from chronic_db.study.schema import Study

# If more than this share of a later stage's cases lack the earlier one, that is no slip of a few respondents.
_MANY_COMPLETED = 0.1
# A lack of cases without another condition means something only if this many are expected, were the two unrelated.
_FEWEST_EXPECTED = 20
_HARDLY_EVER = 0.02  # Up to this share of the expected cases may be seen, which leaves room for a few wrong answers.


def complete_stages(workspace: Workspace, study: Study) -> None:
    """Give every respondent who reports a later stage the conditions that it requires, and say how many lacked them."""
    for name in study.bit_order:
        earlier = [stage for stage in study.earlier_stages(name) if stage in study.bit_order]
        if not earlier:
            continue
        # A mask is a set of conditions, with one bit for each. Cases are counted before the update fills in what they
        # lack.
        masks = {"later": study.mask_of([name]), "earlier": study.mask_of(earlier)}
        (count,) = workspace.rows("stage_count", **masks)
        workspace.connection.execute(relation("complete_stage").statement, masks)
        if count["lacking"]:
            words = " or ".join(study.words(stage) for stage in earlier)
            message = (
                f"{count['lacking']:,.0f} of its {count['cases']:,.0f} cases lack {words}, and count as having it."
            )
            if count["lacking"] > _MANY_COMPLETED * count["cases"]:
                workspace.warn("requires", name, f"{message} So many suggest that it is no later stage: try `raises`.")
            else:
                workspace.note("requires", name, message)


def review_nesting(workspace: Workspace, study: Study) -> None:
    """Warn of a condition that is never seen without another, unless the study says that it requires it."""
    names = study.bit_order
    rows = workspace.arrays("state_count")
    if not len(rows["mask"]):
        return
    # Each row is a combination of conditions, with its count of `people`. `has` is 1 or 0, shaped (rows, conditions).
    has = bits(len(names))[rows["mask"]]
    lacks = 1 - has
    people = rows["people"]
    # These count the people who have the row's condition and lack the column's: as seen, and were the two unrelated.
    without = (has.T * people) @ lacks
    expected = np.outer(people @ has, people @ lacks) / people.sum()
    for later, earlier in permutations(range(len(names)), 2):
        stated = names[earlier] in study.earlier_stages(names[later])
        if stated or expected[later, earlier] < _FEWEST_EXPECTED:
            continue
        if without[later, earlier] <= _HARDLY_EVER * expected[later, earlier]:
            how_often = "hardly ever" if without[later, earlier] else "never"
            workspace.warn(
                "nested_conditions",
                names[later],
                f"It is {how_often} seen without {study.words(names[earlier])}, so the two may be nested. The models"
                " let anybody get either, which makes scenarios and forecasts wrong for a later stage. If it is"
                f' one, add requires = "{names[earlier]}" to [conditions.{names[later]}].',
            )

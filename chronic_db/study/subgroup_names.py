"""Check that the subgroups that a study names are those that its data have."""

from collections.abc import Collection, Iterator

from chronic_db.constants import MOST_SUBGROUPS
from chronic_db.errors import listing, suggestion
from chronic_db.study.rules import Faults
from chronic_db.study.schema import Study


def subgroup_faults(study: Study, groups: list[tuple[str, str]]) -> Faults:
    """Yield each fault in how a study names subgroups.

    `groups` are the pairs of subgroup and sex that the data have.
    """
    names = list(dict.fromkeys(name for name, _ in groups))
    if "all" in names:
        yield "[columns] subgroup", "`all` stands for everybody, so no subgroup can have that name. Recode it."
    if len(names) > MOST_SUBGROUPS:
        too_many = f"{len(names):,} subgroups are over the {MOST_SUBGROUPS} allowed."
        yield "[columns] subgroup", f"{too_many} Merge some with `case`."
        return
    sexes = dict.fromkeys(sex for _, sex in groups)
    for sex in sexes:
        if study.subgroups.is_by_sex and sex not in study.subgroups.mortality:
            yield "[subgroups] mortality", f"it is given by sex, and the data have {sex}s too. Add `mortality.{sex}`."
    for place, named, needed in _named_in_study(study, groups, names):
        if not set(needed) <= set(named) <= set(names):
            yield place, mismatch(named, names, needed)


def _named_in_study(
    study: Study, groups: list[tuple[str, str]], names: list[str]
) -> Iterator[tuple[str, Collection[str], Collection[str]]]:
    """Yield each place in the study that names subgroups, with the names there and the names that it must include.

    `groups` are the data's pairs of subgroup and sex, and `names` are the data's subgroups. An empty list at the end
    means that the place may leave out any of them.
    """
    if study.subgroups.order:
        yield "[subgroups] order", study.subgroups.order, names
    if study.subgroups.is_by_sex:
        for sex in study.subgroups.mortality:
            of_sex = [name for name, own_sex in groups if own_sex == sex]
            yield f"[subgroups] mortality.{sex}", study.subgroups.ratios(sex), of_sex
    elif study.subgroups.mortality:
        yield "[subgroups] mortality", study.subgroups.mortality, names
    yield "[life_table.subgroups]", study.life_table.subgroups, []
    if study.population and study.population.subgroups:
        yield "[population.subgroups]", study.population.subgroups, names
    for name, scenario in study.scenarios.items():
        for change in scenario.changes:
            yield f"[scenarios.{name}] subgroup", change.subgroup, []
            if isinstance(change.coverage, dict):
                yield f"[scenarios.{name}] coverage", change.coverage, names


def mismatch(named: Collection[str], names: Collection[str], needed: Collection[str]) -> str:
    """Say how the subgroups `named` at one place differ from the data's `names`, and what to do about it.

    `needed` are the subgroups that the place may not leave out.
    """
    said = f"it names {listing(named, MOST_SUBGROUPS) or 'no subgroup'}"
    if not names:
        return f"{said}, but the data have no subgroups. Name their column in [columns] subgroup, or remove this."
    said += f", and the data have {listing(names, MOST_SUBGROUPS)}."
    lacking = [name for name in needed if name not in named]
    if unknown := [name for name in named if name not in names]:
        said += f" Nobody is in {listing(unknown)}.{suggestion(unknown[0], lacking or names)}"
    if lacking:
        said += f" It lacks {listing(lacking)}."
    return f"{said} Make the names agree, here or where the data's subgroups are defined."

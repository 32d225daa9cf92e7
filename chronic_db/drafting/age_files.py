"""Tell which of a user's files are life tables and populations, and which sex each is for."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from chronic_db.constants import SEXES
from chronic_db.demography.age_tables import read_series, sexes_in_names
from chronic_db.demography.series import SeriesByKey
from chronic_db.errors import InputError
from chronic_db.formats.files import Inputs
from chronic_db.store.workspace import Workspace
from chronic_db.study.sources import AgeTable

_LARGEST = 2**25  # bytes; a larger file is taken for a survey
_COMPARED = range(40, 80)  # the ages at which men die sooner than women everywhere


@dataclass(frozen=True)
class AgeFile:
    """This is a life table or a population as `init` read it. `series` is empty if it could not be read."""

    name: str  # as the study will write it
    series: SeriesByKey
    says_sex: bool

    @property
    def clash(self) -> str | None:
        """Give the error that stops the file being read as it stands, if it has several figures for one age."""
        for series in self.series.values():
            for measure in series.clashes.keys() & {*series.basis(), "population"}:
                try:
                    series.values(measure)
                except InputError as error:
                    return str(error)
        return None

    @property
    def years(self) -> list[tuple[int, int]]:
        """List the periods that the file covers, in order, each as its first and last year."""
        return sorted({period for _, _, period in self.series if period})


def read_as(workspace: Workspace, inputs: Inputs, path: Path, name: str, role: str) -> AgeFile | None:
    """Read a file as a "life_table" or a "population" (its `role`), or give None if it is no such thing.

    It is tried first as a file that names its sexes. It is then tried as the men's, which suits one that names none.
    """
    if path.stat().st_size > _LARGEST:
        return None
    for section in (AgeTable(files=[str(path)]), AgeTable(male=[str(path)])):
        try:
            series = read_series(workspace, inputs, section, f"[{role}]", role)
        except InputError:
            continue
        # A life table's basis is the measures that can define it, such as qx or lx. It is empty if there are none.
        if any(table.basis() if role == "life_table" else "population" in table.cells for table in series.values()):
            return AgeFile(name, series, bool(section.files))
    return None


def by_sex(files: list[AgeFile]) -> tuple[dict[str, list[str]], str]:
    """Share out files that do not name their sex. Give each sex's files, and the comment to write beside them.

    The files' names decide, and failing that their death rates. If neither tells, or the two disagree, no files are
    given and the comment asks the user.
    """
    named = sexes_in_names([Path(file.name) for file in files])
    by_name = {sex: [file.name for file, file_sex in zip(files, named) if file_sex == sex] for sex in SEXES}
    by_deaths = _by_deaths(files)
    if all(named) and all(by_name.values()):
        if by_deaths and by_deaths != by_name:
            return {}, "TO DO: by their names, the women's table has more deaths than the men's. Which is which?"
        return by_name, "GUESS: from the files' names"
    if by_deaths:
        return by_deaths, "GUESS: the files name no sex, and men's death rates are the higher"
    return {}, "TO DO: these files name no sex. Give one for each"


def _by_deaths(files: list[AgeFile]) -> dict[str, list[str]] | None:
    """Take the one of two life tables with the higher mortality for the men's. Give None if they cannot be compared."""
    if len(files) != len(SEXES) or files[0].years != files[1].years or any(file.clash for file in files):
        return None
    levels = list(map(_mortality, files))
    if levels[0] == levels[1] or not np.isfinite(levels).all():
        return None
    men = int(np.argmax(levels))
    return {"male": [files[men].name], "female": [files[1 - men].name]}


def _mortality(file: AgeFile) -> float:
    """Give a number that is higher where adults die sooner, or NaN if the file does not show it.

    From survivors (lx) it is the share who die across the ages compared. From death rates it is their mean.
    """
    series = next(iter(file.series.values()))
    # The basis is the measures that define the table. Only a single one, such as qx or lx, can be compared.
    if len(basis := series.basis()) != 1:
        return np.nan
    try:
        values = [value for (age, _), value in series.values(basis[0]).items() if age in _COMPARED]
    except InputError:
        return np.nan
    if len(values) < 2 or not values[0]:
        return np.nan
    return 1 - values[-1] / values[0] if basis == ["lx"] else float(np.mean(values))

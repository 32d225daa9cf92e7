"""`country`: the UN's tables stand in for those that a study needs and lacks."""

from chronic_db.demography import un_files
from chronic_db.demography.un_files import FIRST_YEAR, LAST_ESTIMATE, LAST_PROJECTED, UnFile
from chronic_db.errors import InputError, listing
from chronic_db.formats.files import Inputs
from chronic_db.store.workspace import Workspace
from chronic_db.study.schema import Study
from chronic_db.study.sources import LifeTableSection, Population, PopulationProjection


def life_table_year(study: Study) -> int:
    """Give the year of the stationary model's rates, kept within the UN's years; or else the UN's latest estimate."""
    return min(max(int(study.stationary_year or LAST_ESTIMATE), FIRST_YEAR), LAST_PROJECTED)


def life_files(study: Study) -> list[UnFile]:
    """List the UN's files of life tables that a study needs: the estimates, and for later years the projections."""
    years: list[float] = [life_table_year(study)]
    if study.cohort:
        years += [*study.wave_times, study.cohort.until if study.cohort.future_life_tables else 0]
    return [un_files.LIFE, un_files.FUTURE_LIFE] if max(years) >= LAST_ESTIMATE + 1 else [un_files.LIFE]


def population_files(study: Study) -> list[UnFile]:
    """List the UN's files of population that a study needs.

    Deaths by cause need people to set them against, and a forecast needs the future's people too.
    """
    if study.cohort:
        return [un_files.PEOPLE, un_files.FUTURE_PEOPLE]
    return [un_files.PEOPLE] if study.population or (study.deaths and not study.deaths.population) else []


def extracts(study: Study, inputs: Inputs, files: list[UnFile]) -> list[str]:
    """Give the paths of small files with the study's country's rows of each of the UN's `files`, made if need be."""
    assert study.country
    return [str(un_files.extract(file, study.country, inputs.place("country"))) for file in files]


def with_country(workspace: Workspace, study: Study, inputs: Inputs) -> Study:
    """Give the study with the UN's tables for its `country` in place of the sections that it needs and lacks."""
    if not study.country:
        return study
    added: dict[str, object] = {}
    if "life_table" not in study.model_fields_set:
        year = life_table_year(study) if study.stationary else None
        added["life_table"] = LifeTableSection(files=extracts(study, inputs, life_files(study)), year=year)
    if not study.population and population_files(study):
        added["population"] = Population(files=extracts(study, inputs, population_files(study)))
    if study.cohort and not study.population_projection:
        added["population_projection"] = PopulationProjection(files=extracts(study, inputs, population_files(study)))
        if study.cohort.align and study.cohort.until > LAST_PROJECTED:
            raise InputError(f"{inputs.place('[cohort] until')}: the UN projects to {LAST_PROJECTED}. End by then.")
    if added:
        sections = listing(f"[{name}]" for name in added)
        workspace.note(
            "country",
            study.country,
            f"The UN's World Population Prospects 2024 stand in for {sections}. Its figures after {LAST_ESTIMATE} are"
            " its medium projection; and where deaths are not all registered, its life tables are modelled.",
        )
    return study.model_copy(update=added)

"""`download`: get a study's files."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from chronic_db.commands.fetch import fetch
from chronic_db.demography import un_files
from chronic_db.demography.un_tables import life_files, population_files
from chronic_db.errors import InputError
from chronic_db.evidence import with_tables
from chronic_db.fingerprint import sha256
from chronic_db.formats.files import Inputs, find
from chronic_db.paths import PathLike
from chronic_db.store.connection import new_connection
from chronic_db.store.publish import writing_to
from chronic_db.store.workspace import Workspace
from chronic_db.study.load import load
from chronic_db.study.request import Overrides, Request, read_request
from chronic_db.study.schema import Study
from chronic_db.study.sources import Download


def download(study: PathLike, data: PathLike | None = None, *, set: Overrides = None) -> list[Path]:
    """Get whatever a study lists under [downloads] and lacks, and the UN's tables for its `country`.

    Returns the paths of all those files.

    Args:
        study: The study file.
        data: The folder of its files. By default it is the study's own.
        set: Keys to override, as in {"stationary.step": 10}.
    """
    return [path for path, _ in downloads(study, data, set)]


def downloads(study: PathLike, data: PathLike | None, overrides: Overrides) -> Iterator[tuple[Path, str]]:
    """Get each of a study's files in turn, and yield its path with "downloaded" or "already there"."""
    request = read_request(study, data, overrides)
    loaded = load(request)
    if not loaded.downloads and not loaded.country:
        raise InputError(
            f'{request.path} has no [downloads]. List each file there as "NAME" = "https://...". Or, for the UN\'s life'
            " tables and populations, give a `country`."
        )
    yield from _listed(request, loaded.downloads)
    if loaded.country:
        yield from _of_country(request, loaded, loaded.country)


def _of_country(request: Request, study: Study, country: str) -> Iterator[tuple[Path, str]]:
    """Get the UN's files that a study needs, and yield the country's extract from each, with what was done.

    The UN's files are for all countries, and are kept, so that no other study fetches them again.
    """
    with tempfile.TemporaryDirectory() as folder, closing(new_connection()) as connection:
        inputs = Inputs(request.path, request.data, Path(folder))
        study, _ = with_tables(Workspace(connection), study, inputs)  # their years say which files are needed
    place = inputs.place("country")
    for file in (*life_files(study), *population_files(study)):
        outcome = "already there"
        if not un_files.is_at_hand(file, country):
            with writing_to(file.path):
                file.path.parent.mkdir(parents=True, exist_ok=True)
                fetch(file.url, None, file.path, place)
            outcome = "downloaded"
        yield un_files.extract(file, country, place), outcome


def _is_within(folder: Path, name: str) -> bool:
    """Say whether a name is a valid relative path that stays inside a folder, once links are followed."""
    if "\0" in name or Path(name).anchor:
        return False
    return folder.resolve() in (folder / name).resolve().parents


def _listed(request: Request, listed: dict[str, Download]) -> Iterator[tuple[Path, str]]:
    """Get the files under [downloads] that are lacking, and yield each path with what was done.

    Every name and address is checked before anything is fetched.
    """
    places = {name: f'{request.path}, [downloads] "{name}"' for name in listed}
    for name, source in listed.items():
        hidden = any(part.startswith(".") for part in re.split(r"[\\/]", name))
        if hidden or not _is_within(request.data, name):
            raise InputError(f"{places[name]}: that name is hidden, or leaves the data folder. Use a plain file name.")
        if not re.match(r"(?i)https?://", source.url):
            raise InputError(f"{places[name]}: only http and https addresses are fetched. Correct the address.")
    for name, source in listed.items():
        target = request.data / name
        if present := find(name, request.data):
            if source.sha256 and present[0] == target and sha256(target) != source.sha256.lower():
                raise InputError(
                    f"{places[name]}: {target} is there, with another SHA-256. Move it away to get it again."
                )
            yield present[0], "already there"
            continue
        with writing_to(target):
            target.parent.mkdir(parents=True, exist_ok=True)
            fetch(source.url, source.sha256, target, places[name])
        yield target, "downloaded"

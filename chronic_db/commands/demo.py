"""`demo`: copy the bundled examples to a folder, and build them."""

import filecmp
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from chronic_db.commands.build import Build, build
from chronic_db.errors import InputError, suggestion
from chronic_db.examples.earlier import is_as_released
from chronic_db.examples.synthetic import write_synthetic
from chronic_db.paths import DATA, PathLike
from chronic_db.reporting.library import chart_library
from chronic_db.store.publish import writing_to

BUILT = ("canada", "synthetic")
STUDIES_ONLY = ("nhanes", "cchs", "japan")  # their data must be fetched or licensed


def copy_example(name: str, out: PathLike) -> list[Path]:
    """Copy an example's files to a folder of its name. A file that the user has changed is never replaced.

    A copy that is just as an earlier release wrote it counts as unchanged. This gives the paths of the copies.
    """
    folder = Path(out) / name
    sources = sorted(path for path in (DATA / name).iterdir() if path.suffix in (".toml", ".csv", ".md"))
    for source in sources:
        copy = folder / source.name
        if copy.exists() and not filecmp.cmp(source, copy, shallow=False) and not is_as_released(copy):
            raise InputError(f"{copy} differs from the example's, so it is left alone. Give --out another folder.")
    with writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)
        return [Path(shutil.copyfile(source, folder / source.name)) for source in sources]


def demo(name: str | None = None, out: PathLike = "demo") -> list[Build]:
    """Copy the bundled examples to a folder, and build them with no network.

    Args:
        name: `canada` or `synthetic`. By default both are built.
        out: The folder, in which each example gets one of its own.
    """
    if name not in (None, *BUILT):
        known = (*BUILT, *STUDIES_ONLY)
        raise InputError(
            f"There is no example {name} to build.{suggestion(str(name), known)} There are: {', '.join(known)}."
        )
    studies = [copy_example(example, out)[0].with_name(f"{example}.toml") for example in ([name] if name else BUILT)]
    chart_library()  # If it is missing, that is better known before the work than after.
    with ThreadPoolExecutor() as pool:  # Canada is built while the made-up files are drawn
        canada = [pool.submit(build, study, force=True) for study in studies if study.stem == "canada"]
        made_up = [study for study in studies if study.stem == "synthetic"]
        for study in made_up:
            with writing_to(study.parent):
                write_synthetic(study.parent)
    return [*(future.result() for future in canada), *(build(study, force=True) for study in made_up)]

"""Files of records that know their columns' names and types: Parquet, R, SAS, SPSS and Stata."""

import re
from collections.abc import Callable

import duckdb
import numpy as np
from duckdb import DuckDBPyConnection as Connection

from chronic_db.errors import InputError, listing
from chronic_db.formats import r_data, statistical
from chronic_db.formats.record_file import ReadOptions, RecordFile, Scan, exact_path, is_numeric_type
from chronic_db.formats.spelling import mended
from chronic_db.formats.unpack import Unpacked


def parquet_table(file: Unpacked, connection: Connection) -> RecordFile:
    """Open a Parquet file, which DuckDB scans directly, with its columns renamed c0, c1 and so on."""
    source = f"read_parquet({exact_path(file.path)}, hive_partitioning = false)"
    try:
        described = connection.execute(f"describe from {source}").fetchall()
    except duckdb.Error as error:
        raise InputError(f"{file.name} cannot be read as Parquet: {error}. Save or download it again.") from None
    types = {place: row[1] for place, row in enumerate(described)}
    scanned = f"{source} as parquet({', '.join(f'c{place}' for place in types)})"
    numeric = {place for place, kind in types.items() if is_numeric_type(kind)}
    return RecordFile(file.name, [row[0] for row in described], lambda *_: (scanned, types), numeric)


def typed_table(file: Unpacked, section: ReadOptions, connection: Connection, wanted: set[str]) -> RecordFile | None:
    """Open a file whose format records its columns' names and types. A file of any other format gives None."""
    if file.format == "parquet":
        return parquet_table(file, connection)
    if file.format == "r":
        return _r_table(file, section.sheet)
    if file.format in statistical.FORMATS:
        return _statistical_table(file, section.encoding, wanted)
    return None


def _scan_arrays(read: Callable[[list[int]], list[np.ndarray]]) -> Scan:
    """Make a scan that shows arrays to DuckDB as a view. `read` gives the arrays of the columns at some places.

    A scan is the function by which a `RecordFile` gives a FROM clause for the columns in use, with their types.
    """

    def scan(connection: Connection, used: list[int], numbers: set[int]) -> tuple[str, dict[int, str]]:
        arrays = dict(zip(used, read(used)))
        view = f"file_{id(scan)}"
        connection.register(view, {f"c{place}": values for place, values in arrays.items()})
        return view, {place: "VARCHAR" if values.dtype == object else "DOUBLE" for place, values in arrays.items()}

    return scan


def _statistical_table(file: Unpacked, encoding: str | None, wanted: set[str]) -> RecordFile:
    """Open a SAS, SPSS or Stata file. Only its metadata are read until it is scanned.

    The tags for missing in Stata and SAS, such as ".a", are kept only if the study's `wanted` words include one.
    """
    # SPSS's codes for missing are always read, with their ranges, so that a study can still name one of them.
    tagged = file.format in ("dta", "sas7bdat") and any(re.fullmatch(r"\.[a-z]", word) for word in wanted)
    _, metadata = statistical.read(
        file, encoding, metadataonly=True, **({"user_missing": True} if file.format == "sav" else {})
    )
    statistical.check_whole(file, metadata)
    names = list(metadata.column_names)

    def read(used: list[int]) -> list[np.ndarray]:
        chosen = [names[place] for place in used]
        return list(statistical.columns(file, encoding, metadata, chosen, tagged or file.format == "sav").values())

    return RecordFile(
        file.name,
        list(map(mended, names)),
        _scan_arrays(read),
        {place for place, name in enumerate(names) if metadata.readstat_variable_types[name] != "string"},
        labels={mended(name): mended(label) for name, label in metadata.column_names_to_labels.items() if label},
        value_labels={
            mended(name): {code: mended(label) for code, label in labels.items()}
            for name, labels in metadata.variable_value_labels.items()
        },
        own_missing={
            names.index(name): [(codes["lo"], codes["hi"]) for codes in ranges]
            for name, ranges in metadata.missing_ranges.items()
        },
    )


def _r_table(file: Unpacked, wanted: list[str] | None) -> RecordFile:
    """Open a data frame from R with its labels and codes for missing, leaving out columns of lists or matrices."""
    whole = r_data.read_frame(file, wanted)
    frame = [(name, vector) for name, vector in whole if r_data.is_plain(vector)]
    arrays = [r_data.column(vector) for _, vector in frame]
    table = RecordFile(
        file.name,
        [name for name, _ in frame],
        _scan_arrays(lambda used: [arrays[place] for place in used]),
        {place for place, values in enumerate(arrays) if values.dtype != object},
        labels={name: str(label[0]) for name, vector in frame if (label := vector.attribute("label"))},
        value_labels={
            name: dict(zip(vector.attribute("labels"), vector.attributes["labels"].attribute("names")))
            for name, vector in frame
            if vector.attribute("labels")
        },
        own_missing={
            place: codes for place, (_, vector) in enumerate(frame) if (codes := r_data.missing_codes(vector))
        },
    )
    if len(frame) < len(whole):
        others = listing(name for name, vector in whole if not r_data.is_plain(vector))
        table.notes.append(f"Columns that hold lists or matrices cannot be used: {others}.")
    return table

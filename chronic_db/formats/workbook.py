"""Read Excel and OpenDocument workbooks as rows of text."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from chronic_db.errors import InputError, listing, suggestion
from chronic_db.formats.spelling import plain
from chronic_db.formats.unpack import Unpacked


class Workbook:
    def __init__(self, file: Unpacked) -> None:
        import fastexcel

        self.file = file
        with self._explained():
            self._book = fastexcel.read_excel(file.path.read_bytes())
        self.sheets: list[str] = self._book.sheet_names

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """Turn the library's errors into one that tells the user what to do."""
        import fastexcel

        try:
            yield
        except fastexcel.FastExcelError as error:
            raise InputError(
                f"{self.file.name} cannot be read as a workbook: {str(error).splitlines()[0]}."
                " Save it again from Excel, with no password."
            ) from None

    def no_such_sheet(self, name: str) -> InputError:
        hint = suggestion(name, self.sheets) or f" It has {listing(self.sheets, 12)}."
        return InputError(f'{self.file.name} has no sheet "{name}".{hint}')

    def find(self, name: str) -> str:
        """Give a sheet's name as the workbook spells it, whatever the letter case and spacing of `name`."""
        if found := [sheet for sheet in self.sheets if plain(sheet) == plain(name)]:
            return found[0]
        raise self.no_such_sheet(name)

    def rows(self, sheet: str, most: int | None = None, columns: list[int] | None = None) -> list[list[str]]:
        """Read a sheet as rows of text, keeping to the first `most` rows and to some `columns` if those are given.

        The library rounds numbers that it turns into text. So each cell is read as a number too, which wins if they
        differ.
        """
        import polars as pl

        options: dict[str, Any] = {"header_row": None, "skip_rows": 0, "n_rows": most, "use_columns": columns}
        with self._explained():
            texts = pl.DataFrame(self._book.load_sheet(sheet, dtypes="string", **options))
            numbers = pl.DataFrame(self._book.load_sheet(sheet, dtypes="float", **options))
        exact = [
            pl.when(text.cast(pl.Float64, strict=False) != number).then(number.cast(pl.String)).otherwise(text)
            for text, number in zip(texts, numbers)
        ]
        cells = pl.select(cell.fill_null("").alias(str(place)) for place, cell in enumerate(exact))
        return [list(row) for row in cells.iter_rows()]

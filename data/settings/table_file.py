"""The keys that say where a table is, and how to read it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Literal

import pandas as pd
from pydantic import AfterValidator, BeforeValidator, Field

from ..tables.decoding import known_encoding
from ..tables.shapes import selected
from ..tables.table import Table, read_table
from .sections import Name, Section

_Labels = Annotated[
    tuple[str, ...],
    BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given]),
    Field(min_length=1),
]


class TableFile(Section):
    file: Name
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: Annotated[str, AfterValidator(known_encoding)] | None = None
    day_first: bool | None = None
    where: dict[str, _Labels] | None = None

    def path(self, folder: Path) -> Path:
        return folder / Path(self.file.replace("\\", "/")).expanduser()

    def read(
        self,
        folder: Path,
        frames: Mapping[str, pd.DataFrame],
        columns: Sequence[str],
        labels: Sequence[str] = (),
    ) -> Table:
        """The DataFrame that has this name, or else the file, from ``folder``."""
        table = read_table(
            frames.get(self.file, self.path(folder)),
            name=self.file,
            sheet=self.sheet,
            columns=[*columns, *(self.where or ())],
            decimal=self.decimal,
            encoding=self.encoding,
            labels=[*labels, *(label for each in (self.where or {}).values() for label in each)],
        )
        return selected(table, self.where or {})

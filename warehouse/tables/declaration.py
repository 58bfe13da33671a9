"""How a table is declared, and the Arrow schema and SQL that follow from a declaration."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import pyarrow as pa

Kind = Literal["text", "integer", "number", "boolean", "timestamp"]

ARROW_TYPES = {
    "text": pa.string(),
    "integer": pa.int64(),
    "number": pa.float64(),
    "boolean": pa.bool_(),
    "timestamp": pa.timestamp("us"),
}
SQL_TYPES = {
    "text": "VARCHAR",
    "integer": "BIGINT",
    "number": "DOUBLE",
    "boolean": "BOOLEAN",
    "timestamp": "TIMESTAMP",
}


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    comment: str


@dataclass(frozen=True)
class Moment:
    """A column of index labels (times or step numbers), which is stored as three columns.

    One SQL type cannot hold zoned times, plain dates and step numbers, and TIMESTAMPTZ would
    show each reader a different clock.
    """

    name: str
    comment: str

    @property
    def local_name(self) -> str:
        return f"local_{self.name}"

    @property
    def step_name(self) -> str:
        return "step" if self.name == "time" else f"{self.name}_step"

    @property
    def columns(self) -> tuple[Column, ...]:
        return (
            Column(self.name, "timestamp", f"{self.comment} UTC where the series has a zone."),
            Column(self.local_name, "timestamp", f"`{self.name}` on the study's own clock."),
            Column(self.step_name, "integer", f"Stands for `{self.name}` with no calendar."),
        )


IDENTITY = (
    Column("study", "text", "The study's name."),
    Column("run_id", "text", "The run that wrote the row."),
)


@dataclass(frozen=True)
class Table:
    name: str
    row: str
    """Completes "A row per ..."."""
    fields: tuple[Column | Moment, ...]
    history: bool = False
    """Whether the schema `history` holds this table for every kept run."""

    @property
    def columns(self) -> tuple[Column, ...]:
        columns = list(IDENTITY)
        for field in self.fields:
            columns += field.columns if isinstance(field, Moment) else [field]
        return tuple(columns)

    @cached_property
    def schema(self) -> pa.Schema:
        return pa.schema((column.name, ARROW_TYPES[column.kind]) for column in self.columns)

    def create_sql(self, schema: str) -> str:
        name = f'{schema}."{self.name}"'
        columns = ", ".join(f'"{column.name}" {SQL_TYPES[column.kind]}' for column in self.columns)
        statements = [
            f"CREATE TABLE {name} ({columns})",
            f"COMMENT ON TABLE {name} IS {sql_text(f'A row per {self.row}.')}",
            *(
                f'COMMENT ON COLUMN {name}."{column.name}" IS {sql_text(column.comment)}'
                for column in self.columns
            ),
        ]
        return ";\n".join(statements)


def sql_text(text: str) -> str:
    """A string literal, for the statements that take no parameters."""
    return "'" + text.replace("'", "''") + "'"

"""Columns of codes, held against the lists that a profile gives for them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from pdsgate.labels.profiles.notation import integers
from pdsgate.model.findings import Severity
from pdsgate.model.layout import Column
from pdsgate.model.objects import Table
from pdsgate.model.origin import Origin
from pdsgate.records.blocks import Block
from pdsgate.records.numbers import Values, decode
from pdsgate.rules.profiles.rows import RowScanner
from pdsgate.rules.registry import Problem


class CodeColumns:
    """Columns of one type and size, which are decoded and looked up together."""

    def __init__(self, listed: list[tuple[Column, str]]) -> None:
        self.listed = listed
        self.type, size = listed[0][0].field.type, listed[0][0].field.size
        self.bytes = np.array([column.offset for column, _ in listed])[:, None] + np.arange(size)
        allowed = [integers(values) for _, values in listed]
        self.beyond = max(map(max, allowed)) + 1  # stands for every value that is in no list
        self.starts = np.arange(len(listed), dtype=np.int32) * (self.beyond + 1)
        self.is_unlisted = np.ones(len(listed) * (self.beyond + 1), np.bool_)
        for start, values in zip(self.starts, allowed, strict=True):
            self.is_unlisted[start + np.fromiter(values, np.int32)] = False

    def read(self, rows: Block) -> tuple[Values, Values]:
        """The values as ``[rows, columns]``, and which of them are not listed."""
        cells = rows.take(self.bytes, axis=1)
        if (
            self.type.kind.is_text
            and cells.shape[-1] == 1
            and (digits := cells[..., 0] - ord("0")).max() < 10
        ):
            values = digits
        else:  # a cell that is no number has a finding of its own
            values = decode(cells, self.type)
        codes = np.ma.getdata(values)
        if codes.dtype.kind != "u":
            codes = np.where(codes < 0, self.beyond, codes)
        unlisted = self.is_unlisted.take(
            np.minimum(codes, np.int32(self.beyond)).astype(np.int32) + self.starts
        )
        return values, unlisted & ~np.ma.getmaskarray(values) if np.ma.is_masked(values) else unlisted


def code_columns(columns: tuple[Column, ...], lists: Mapping[int, str]) -> list[CodeColumns]:
    alike = defaultdict(list)
    for position, values in lists.items():
        alike[columns[position].field.size].append((columns[position], values))
    return [CodeColumns(listed) for listed in alike.values()]


class Codes(RowScanner):
    def __init__(self, path: Path, table: Table, groups: list[CodeColumns]) -> None:
        super().__init__(path, table)
        self.groups = groups
        self.faults: dict[tuple[Column, str], tuple[int, object, int]] = {}  # first row, its value, count

    def look(self, rows: Block, first_row: int) -> None:
        for group in self.groups:
            values, unlisted = group.read(rows)
            if not unlisted.any():
                continue
            for position in np.flatnonzero(unlisted.any(axis=0)).tolist():
                at, key = int(unlisted[:, position].argmax()), group.listed[position]
                row, value, earlier = self.faults.get(key, (first_row + at, values[at, position], 0))
                self.faults[key] = (row, value, earlier + int(unlisted[:, position].sum()))

    def problems(self) -> Iterator[Problem]:
        for (column, values), (row, value, count) in sorted(
            self.faults.items(), key=lambda f: f[0][0].offset
        ):
            wording = values.replace("..", " to ").replace(",", ", ")
            yield Problem(
                f"{column.name} is {value}, which is not among its documented values ({wording})",
                Origin(self.path),
                Severity.WARNING,
                offset=self.offset_of(row, column.offset),
                object=self.table.name,
                row=row + 1,
                column=column.name,
                count=count,
            )

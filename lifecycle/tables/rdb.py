"""USGS RDB files of several sites, in which each site has a header of its own."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from lifecycle.errors import LifecycleError, Position, listing
from lifecycle.tables.delimited import TextSheet
from lifecycle.tables.headers import matches, parse_header
from lifecycle.tables.sheet import Row, Sheet

_FORMATS = re.compile(r"\d+[sdn](?:\t\d*[sdn])+\s*", re.IGNORECASE)
_SITE = "site_no"


@dataclass(frozen=True)
class SiteBlock:
    line: int  # its header's
    names: tuple[str, ...]
    sites: frozenset[str]  # without their leading zeros


def blocks_of(sheet: TextSheet) -> list[SiteBlock]:
    """Each header with its rows, or nothing if one header serves the whole file."""
    if sheet.separator != "\t" or not any(map(_FORMATS.fullmatch, islice(sheet.lines(), 2000))):
        return []
    found: list[tuple[int, tuple[str, ...], set[str]]] = []
    above, place = "", 0
    for line, text in enumerate(sheet.lines(), 1):
        if text[:1].isdigit() and _FORMATS.fullmatch(text):
            names = tuple(above.rstrip().split("\t"))
            found.append((line - 1, names, set()))
            place = names.index(_SITE) if _SITE in names else 0
        elif found and place:
            found[-1][2].update(text.split("\t", place + 1)[place : place + 1])
        above = text
    if len({names for _, names, _ in found}) < 2:
        return []
    return [SiteBlock(n, names, frozenset(s.strip().lstrip("0") for s in sites)) for n, names, sites in found]


def choose(
    blocks: list[SiteBlock], wanted: Sequence[str], where: Mapping[str, list[str]], has_column: bool
) -> tuple[SiteBlock, ...]:
    """The blocks of the sites that were asked for, and of those the ones that have the columns."""
    sites = {s.lstrip("0") for key in where if matches(key, [parse_header(_SITE)]) for s in where[key]}
    blocks = [block for block in blocks if block.sites & sites] or blocks
    fits = [sum(bool(matches(name, list(map(parse_header, b.names)))) for name in wanted) for b in blocks]
    chosen = tuple(block for block, fit in zip(blocks, fits, strict=True) if fit == max(fits))
    if not has_column and len({block.names for block in chosen}) > 1:
        names = dict.fromkeys(n for b in chosen for n in b.names if n[:1].isdigit() and n[-1].isdigit())
        message = f"The file holds several sites. The values could be {listing(names, most=25, last='or')}."
        raise LifecycleError("E613", message, "Name one with `column`.")
    return chosen


class SitesSheet(Sheet):
    """The chosen blocks under one header, each cell beneath the name that its own block gives it."""

    separator = "\t"

    def __init__(self, sheet: TextSheet, blocks: list[SiteBlock], chosen: tuple[SiteBlock, ...]) -> None:
        super().__init__(sheet.file)
        self._sheet, self._chosen = sheet, chosen
        self._blocks = {block.line: block for block in blocks}
        self._names = list(dict.fromkeys(name for block in chosen for name in block.names))

    def rows(self) -> Iterator[tuple[int, Row]]:
        block: SiteBlock | None = None
        places: list[int] = []
        for line, row in self._sheet.rows():
            if line in self._blocks:
                block = self._blocks[line] if self._blocks[line] in self._chosen else None
                own = block.names if block else ()
                places = [own.index(name) if name in own else -1 for name in self._names]
                if block == self._chosen[0]:
                    yield line, list(self._names)
            elif row and row[0].startswith("#"):
                yield line, row
            elif block and row and line > block.line + 1:
                cells = [row[place] if 0 <= place < len(row) else "" for place in places]
                yield line, cells + row[len(block.names) :]

    def locate(self, line: int, column: int | None = None) -> tuple[str, Position]:
        own = next((block.names for block in reversed(self._chosen) if block.line <= line), ())
        name = self._names[column] if column is not None and column < len(self._names) else None
        return self._sheet.locate(line, own.index(name) if name in own else None)

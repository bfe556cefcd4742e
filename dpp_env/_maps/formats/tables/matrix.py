"""Adjacency matrices: the cell in row A and column B is the weight of the edge from A to B."""

from array import array
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...._base import MAX_EDGES, MAX_NUMBER, InputError, check_limit, listed, open_end, shown
from ...attributed import edge_name
from ...decimals import NumberColumn, is_number
from ...edge_list import EdgeCollector, EdgeList
from ...options import UNIT, UNIT_NOTICE, ReadingOptions
from ...table import Row, cell_id, is_comment, split_rows, with_separators
from .edge_table import is_edge_header, read_edge_table

_NO_EDGE = {"", "0", "0.0", "-", "inf", "Inf", "INF", "∞", "nan", "NaN", "NA"}
_TITLES = 20
"""Rows that may stand above a matrix."""
_NOT_LISTS = 7
"""A square of numbers that is this wide is no list of edges."""


class _Outline(NamedTuple):
    """What decides whether a row belongs to a matrix."""

    line: int
    first: str
    width: int
    filled: int
    """The width without blanks at the end."""


class _Shape(NamedTuple):
    """Where a matrix stands in a table."""

    columns: list[str]
    rows: dict[int, str]
    """The label of the row on each line."""
    skip: int
    """The cells before the first column."""
    labelled: bool


def read_table_or_matrix(
    text: str, options: ReadingOptions, separator: str | None = None
) -> EdgeList:
    return read_matrix(text, options, separator) or read_edge_table(text, options, separator)


def read_matrix(text: str, options: ReadingOptions, given: str | None = None) -> EdgeList | None:
    """None if the table is not laid out as a matrix."""
    if options.source or options.target:
        return None
    text, separators = with_separators(text, given)
    for separator in separators[:2]:
        try:
            top = list(islice(_rows(text, separator), _TITLES))
        except InputError:
            continue
        if any(is_edge_header(cells, options) and not _is_a_b_c(cells) for _, cells in top):
            return None
        if shape := _shape(text, separator, top):
            return _edges(text, separator, shape, options)
    return None


def _is_a_b_c(cells: list[str]) -> bool:
    """A and B name the ends of edges too, but then no C follows."""
    return {"a", "b", "c"} <= {cell.lower() for cell in cells} or not cells[0]


def _rows(text: str, separator: str, blank: bool = False) -> Iterator[Row]:
    return (row for row in split_rows(text, separator, blank) if not is_comment(row[1]))


def _filled(cells: list[str]) -> int:
    return next((len(cells) - n for n, cell in enumerate(reversed(cells)) if cell), 0)


def _is_entry(cell: str) -> bool:
    return cell in _NO_EDGE or is_number(cell)


def _shape(text: str, separator: str, top: list[Row]) -> _Shape | None:
    """The first row whose cells after the first are all numbers begins the matrix, or heads it."""
    begins = (
        place
        for place, (_, cells) in enumerate(top)
        if len(cells) > 1
        and all(map(_is_entry, cells[1:200]))
        and (any(cells[1:]) or _is_entry(cells[0]) or (place and cells[0] in top[place - 1][1][1:]))
    )
    place = next(begins, None)
    if place is None:
        return None
    line, cells = top[place]
    width = len(cells)
    rows = (row for row in _rows(text, separator) if row[0] >= line)
    outlines = [_Outline(n, at[0], len(at), _filled(at)) for n, at in islice(rows, 2 * width + 2)]
    if width > 200 and len(outlines) > 1:
        check_limit((width - 1) ** 2, MAX_EDGES, "cells in the matrix")
    above = top[place - 1][1] if place else []
    numbered = len(outlines) > 1 and (not cells[0] or outlines[1].width == width + 1)
    return (
        (_with_labels(cells, outlines[1:]) if numbered else None)
        or _with_labels(above, outlines)
        or (_with_labels(cells, outlines[1:]) if not is_number(cells[0]) else None)
        or _without_row_labels(above, cells, outlines)
        or _bare(text, separator, outlines)
    )


def _with_labels(header: list[str], rows: list[_Outline]) -> _Shape | None:
    """Labels above the columns and before the rows, with or without a cell in the corner."""
    header = header[: _filled(header)]
    if len(header) < 2 or not rows:
        return None
    columns = header if header[0] and rows[0].filled > len(header) else header[1:]
    if rows[0].first == header[0] and rows[0].width > len(header):
        columns = header
    labels = [row.first for row in rows]
    known = set(columns) & set(labels)
    if len(known) < 2 or 3 * len(known) <= 2 * len(labels) or (len(columns) < 3 and header[0]):
        return None
    if stray := [row for row in rows if row.first not in known]:
        line, label = stray[0][:2]
        raise InputError(f"line {line}: the matrix has a row {shown(label)}, but no such column")
    for kind, names in (("row", labels), ("column", columns)):
        if len(set(names)) < len(names):
            twice = max(names, key=names.count)
            raise InputError(f"the matrix has the {kind} {shown(twice)} twice")
    if missing := [label for label in columns if label not in known]:
        raise InputError(f"the matrix has no row for {listed(missing, 3)}; is the file cut off?")
    return _Shape(columns, {row.line: row.first for row in rows}, 1, True)


def _without_row_labels(above: list[str], first: list[str], rows: list[_Outline]) -> _Shape | None:
    """Labels on one side only, as pandas writes with `index=False` or `header=False`."""
    size, lines = len(rows), [row.line for row in rows]
    if size < 3:
        return None
    if not any(_is_entry(row.first) for row in rows) and len(first) == size + 1:
        labels = [row.first for row in rows]
        if len(set(labels)) == size and _filled(above) < 3:
            return _Shape(labels, dict(zip(lines, labels, strict=True)), 1, True)
    if size > 4 and first == [str(number) for number in range(size - 1)]:
        return _Shape(first, dict(zip(lines[1:], first, strict=True)), 0, True)
    square = len(set(above)) == len(above) == len(first) == size and all(above)
    if square and all(_is_entry(row.first) for row in rows) and first[0] in _NO_EDGE:
        return _Shape(above, dict(zip(lines, above, strict=True)), 0, True)
    return None


def _bare(text: str, separator: str, rows: list[_Outline]) -> _Shape | None:
    """Numbers alone. A node with no way out may have a row of blanks."""
    width, filled = rows[0].width, max(row.filled for row in rows)
    if len(rows) > width or not all(_is_entry(row.first) for row in rows):
        return None
    lines = [row.line for row in rows]
    if len(rows) < width:
        every = (row for row in _rows(text, separator, blank=True) if all(map(_is_entry, row[1])))
        with_blanks = [line for line, _ in islice(every, width + 1)]
        lines = with_blanks if len(with_blanks) == width and len(rows) < filled else lines
        lines = with_blanks if len(with_blanks) == width and rows[-1].filled < width else lines
    if not filled <= len(lines) <= width:
        if width >= _NOT_LISTS and _zero_diagonal(text, separator, lines):
            raise InputError(
                f"the matrix has {width:,} columns but {len(rows):,} rows; is the file cut off?"
            )
        return None
    labels = [str(number) for number in range(len(lines))]
    return _Shape(labels, dict(zip(lines, labels, strict=True)), 0, False)


def _zero_diagonal(text: str, separator: str, lines: list[int]) -> bool:
    places = {line: place for place, line in enumerate(lines)}
    rows = ((places[n], cells) for n, cells in _rows(text, separator, True) if n in places)
    return not any("".join(cells[place : place + 1]).strip("0.,e+") for place, cells in rows)


def _edges(text: str, separator: str, shape: _Shape, options: ReadingOptions) -> EdgeList | None:
    size, edges = len(shape.columns), EdgeCollector()
    if not shape.labelled and size < _NOT_LISTS and not _all_entries(text, separator, shape):
        return None
    for label in shape.columns:
        edges.node(cell_id(label))
    if len(edges.labels) < size:
        raise InputError(f"two of the matrix's labels are one id: {listed(shape.columns)}")
    tails, heads, weights = _entries(text, separator, shape, options)
    matrix = np.zeros((size, size))
    matrix[tails, heads] = weights
    symmetric = np.array_equal(matrix, matrix.T)
    if not shape.labelled and size < _NOT_LISTS and not _is_no_list(matrix, symmetric, options):
        return None
    if options.weight not in (None, UNIT):
        raise InputError(f"a matrix has no column {shown(options.weight)}; leave out `weight`")
    if (weights < 0).any() or (weights > MAX_NUMBER).any():
        at = np.argmax((weights < 0) | (weights > MAX_NUMBER))
        edge = edge_name(shape.columns[tails[at]], shape.columns[heads[at]])
        raise InputError(
            f"{edge}: its weight must not be negative or above {MAX_NUMBER:g}, but is "
            f"{weights[at]:g}; 0 or a blank is no edge"
        )
    directed = not symmetric if options.directed is None else options.directed
    tails, heads = np.nonzero(np.triu(matrix) if symmetric and not directed else matrix)
    if not len(tails):
        raise InputError("the map has no edges")
    weights = np.ones(len(tails)) if options.weight == UNIT else matrix[tails, heads]
    notices = _notices(matrix, shape, options) + open_end(text)
    return EdgeList(
        edges.labels, tails, heads, weights, directed, notices=notices, format="adjacency matrix"
    )


def _all_entries(text: str, separator: str, shape: _Shape) -> bool:
    rows = (cells for line, cells in _rows(text, separator) if line in shape.rows)
    return all(len(cells) >= len(shape.rows) and all(map(_is_entry, cells)) for cells in rows)


def _is_no_list(matrix: np.ndarray, symmetric: bool, options: ReadingOptions) -> bool:
    """A small square of numbers may also be a few edges with their ends and weights."""
    size, no_loops = len(matrix), not matrix.diagonal().any()
    if size > 3:
        return no_loops or symmetric
    if size == 3 and no_loops and not symmetric:
        raise InputError(
            "three rows of three numbers may be an adjacency matrix or three edges; label the "
            "matrix's rows and columns, or add the header from, to, weight"
        )
    return no_loops and symmetric and options.weight is None


def _entries(
    text: str, separator: str, shape: _Shape, options: ReadingOptions
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The row, the column and the number of each cell that may be an edge."""
    places = {label: place for place, label in enumerate(shape.columns)}
    tails, heads, numbers = array("q"), array("q"), NumberColumn(options.decimal, separator)
    for line, cells in _rows(text, separator):
        if line not in shape.rows:
            continue
        label, entries = shape.rows[line], cells[shape.skip :]
        if len(entries) < len(places) or any(entries[len(places) :]):
            cause = "is the file cut off?" if len(entries) < len(places) else "is a comma unquoted?"
            raise InputError(
                f"line {line} has {len(entries):,} entries, but the matrix has "
                f"{len(places):,} columns; {cause}"
            )
        for head, cell in enumerate(entries):
            if cell not in _NO_EDGE:
                try:
                    numbers.add(cell, line)
                except InputError as error:
                    edge = edge_name(label, shape.columns[head])
                    raise InputError(f"line {line}: {edge}: its weight {error}") from None
                tails.append(places[label])
                heads.append(head)
    return np.asarray(tails), np.asarray(heads), numbers.finish()


def _notices(matrix: np.ndarray, shape: _Shape, options: ReadingOptions) -> list[str]:
    notices = ["an adjacency matrix: edges lead from row to column, and 0 or a blank is no edge"]
    if not shape.labelled:
        notices.append("the matrix has no labels, so its nodes count from 0")
    if options.directed is None and not (np.triu(matrix, 1).any() and np.tril(matrix, -1).any()):
        notices.append("only one half is filled; set `directed` to false if edges are two-way")
    return notices + ([UNIT_NOTICE] if options.weight == UNIT else [])

"""Adjacency matrices: the cell in row A and column B is the weight of the edge from A to B."""

from array import array
from itertools import islice

import numpy as np

from ...._base import MAX_NUMBER, Floats, InputError, listed, open_end, shown
from ...attributed import edge_name
from ...decimals import NumberColumn
from ...edge_list import EdgeCollector, EdgeList
from ...options import UNIT, UNIT_NOTICE, ReadingOptions
from ...table import cell_id, with_separators
from .edge_table import is_edge_header, read_edge_table
from .matrix_shape import (
    NO_EDGE,
    SURELY_SQUARE,
    Shape,
    data_rows,
    is_entry,
    labelled_shape,
    square_shape,
)

_TOP = 20
"""The rows that are searched for the beginning of a matrix."""


def read_table_or_matrix(
    text: str, options: ReadingOptions, separator: str | None = None
) -> EdgeList:
    named = options.source or options.target
    matrix = None if named else _read_matrix(*with_separators(text, separator), options)
    return matrix or read_edge_table(text, options, separator)


def _read_matrix(text: str, separators: str, options: ReadingOptions) -> EdgeList | None:
    """None if the table is not laid out as a matrix."""
    for separator in separators[:2]:
        try:
            top = list(islice(data_rows(text, separator), _TOP))
        except InputError:
            continue
        # Nodes may be called A and B, as the ends of edges are, so labels come first.
        if shape := labelled_shape(text, separator, top):
            return _edges(_matrix(text, separator, shape, options), shape, options, text)
        if any(is_edge_header(cells, options) and not _are_nodes(cells) for _, cells in top):
            return None
        if shape := square_shape(text, separator, top):
            is_small = len(shape.labels) < SURELY_SQUARE
            if is_small and not _holds_numbers(text, separator, shape):
                return None
            matrix = _matrix(text, separator, shape, options)
            if is_small and not _is_no_list(matrix, shape, options):
                return None
            return _edges(matrix, shape, options, text)
    return None


def _are_nodes(cells: list[str]) -> bool:
    return {"a", "b", "c"} <= {cell.lower() for cell in cells}


def _holds_numbers(text: str, separator: str, shape: Shape) -> bool:
    rows = (cells for line, cells in data_rows(text, separator) if line in shape.rows)
    return all(
        len(cells) >= shape.width and all(map(is_entry, cells[shape.columns[0] :]))
        for cells in rows
    )


def _is_no_list(matrix: Floats, shape: Shape, options: ReadingOptions) -> bool:
    """A small square of numbers may also be a few edges with their ends and weights."""
    size, no_loops = len(matrix), not matrix.diagonal().any()
    symmetric = np.array_equal(matrix, matrix.T)
    if size > 3 or shape.labelled_sides:
        return no_loops or (symmetric and size > 3)
    if size == 3 and no_loops and not symmetric:
        raise InputError(
            "three rows of three numbers may be an adjacency matrix or three edges; label the "
            "matrix's rows and columns, or add the header from, to, weight"
        )
    return no_loops and symmetric and options.weight is None


def _matrix(text: str, separator: str, shape: Shape, options: ReadingOptions) -> Floats:
    tails, heads, numbers = array("q"), array("q"), NumberColumn(options.decimal, separator)
    for line, cells in data_rows(text, separator):
        if line not in shape.rows:
            continue
        if len(cells) <= shape.columns[-1] or any(cells[shape.width :]):
            cause = "is a comma unquoted?" if cells[shape.width :] else "is the file cut off?"
            raise InputError(
                f"line {line} has {len(cells):,} cells, but the matrix has {shape.width:,}; {cause}"
            )
        tail = shape.rows[line]
        for head, place in enumerate(shape.columns):
            if cells[place] not in NO_EDGE:
                try:
                    numbers.add(cells[place], line)
                except InputError as error:
                    edge = edge_name(shape.labels[tail], shape.labels[head])
                    raise InputError(f"line {line}: {edge}: its weight {error}") from None
                tails.append(tail)
                heads.append(head)
    matrix = np.zeros((len(shape.labels),) * 2)
    matrix[np.asarray(tails), np.asarray(heads)] = numbers.finish()
    return matrix


def _edges(matrix: Floats, shape: Shape, options: ReadingOptions, text: str) -> EdgeList:
    if options.weight not in (None, UNIT):
        raise InputError(f"a matrix has no column {shown(options.weight)}; leave out `weight`")
    nodes = EdgeCollector()
    if len({nodes.node(cell_id(label)) for label in shape.labels}) < len(matrix):
        raise InputError(f"two of the matrix's labels are one id: {listed(shape.labels)}")
    for tail, head in np.argwhere((matrix < 0) | (matrix > MAX_NUMBER))[:1]:
        raise InputError(
            f"{edge_name(shape.labels[tail], shape.labels[head])}: its weight must not be negative "
            f"or above {MAX_NUMBER:g}, but is {matrix[tail, head]:g}; 0 or a blank is no edge"
        )
    symmetric = np.array_equal(matrix, matrix.T)
    directed = not symmetric if options.directed is None else options.directed
    tails, heads = np.nonzero(np.triu(matrix) if symmetric and not directed else matrix)
    if not len(tails):
        raise InputError("the map has no edges")
    weights = np.ones(len(tails)) if options.weight == UNIT else matrix[tails, heads]
    notices = ["edges lead from row to column, and 0 or a blank is no edge", *open_end(text)]
    if not shape.labelled_sides:
        notices.append("the matrix has no labels, so its nodes count from 0")
    if options.directed is None and ((tails <= heads).all() or (tails >= heads).all()) and directed:
        notices.append("only one half is filled; set `directed` to false if edges are two-way")
    notices += [UNIT_NOTICE] if options.weight == UNIT else []
    return EdgeList(
        nodes.labels, tails, heads, weights, directed, notices=notices, format="adjacency matrix"
    )

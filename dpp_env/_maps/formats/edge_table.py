"""Edge tables: CSV, TSV and lists separated by spaces."""

from itertools import combinations, islice
from typing import NamedTuple

from ..._base import MAX_NUMBER, InputError, listed, open_end, shown
from ..attributed import edge_name
from ..columns import end_columns, matching, plain, weight_column
from ..decimals import NumberColumn, is_number, parse
from ..edge_list import EdgeCollector, EdgeList
from ..labels import as_typed, lookalikes
from ..options import UNIT, UNIT_NOTICE, ReadingOptions
from ..table import Table, cell_id, is_comment, read_table

_KEYS = "set `source`, `target` and `weight`"
_DIRECTION_COLUMNS = ("oneway", "isoneway", "directed", "direction", "type")
_TOTALS = ("total", "totals", "grand total", "subtotal", "sum")
_ONE_WAY = ("true", "yes", "1", "-1", "directed", "oneway", "one-way")


class _Columns(NamedTuple):
    source: int
    target: int
    weight: int | None


def read_edge_table(text: str, options: ReadingOptions) -> EdgeList:
    table = read_table(text, lambda cells: _is_header(cells, options))
    sample = [cells for _, cells in islice(table.rows(), 2000)]
    if not sample:
        raise InputError("the table has a header but no edges; is the file cut off?")
    columns = _columns(table, sample, options)
    table.check_ids(columns.source, columns.target)
    if options.directed is None:
        _refuse_directions(table, columns)
    _refuse_stray_rows(table, columns)
    edges, weights = EdgeCollector(), NumberColumn(options.decimal, table.separator)
    for line, cells in table.rows():
        try:
            tail, head = _ends(cells, columns)
            if columns.weight is not None:
                _add_weight(weights, cells[columns.weight], line, tail, head)
            edges.add(tail, head, 1.0)
        except InputError as error:
            raise InputError(f"line {line}: {error}") from None
    result = edges.finish(bool(options.directed))
    if not options.exact_ids and (alike := lookalikes(map(str, result.labels), as_typed)):
        raise InputError(f"{alike}; spell them the same, or set `exact_ids` if they are two nodes")
    result.notices = _notices(table, columns) + edges.doubts(options.directed)
    if columns.weight is not None:
        result.weights, result.weight_name = abs(weights.finish()), table.names[columns.weight]
    return result


def _ends(cells: list[str], columns: _Columns) -> tuple[str, str]:
    if cells[0].lower() in _TOTALS:
        raise InputError(f"{shown(cells[0])} begins a row of totals, not an edge; delete the row")
    tail, head = cell_id(cells[columns.source]), cell_id(cells[columns.target])
    if cells[0][:1] == "#" and not tail[:1] == head[:1] == "#":
        raise InputError(
            f"{shown(cells[0])} may begin a comment: add a space after #, or delete it"
        )
    return tail, head


def _refuse_stray_rows(table: Table, columns: _Columns) -> None:
    """What stands above the header is skipped, so it must not look like an edge."""
    for line, cells in table.above:
        if len(cells) != len(table.names) or is_comment(cells):
            continue
        if all(cells[place] for place in columns[:2]) and (
            columns.weight is None or is_number(cells[columns.weight])
        ):
            raise InputError(f"line {line} looks like an edge, but stands above the header")


def _add_weight(weights: NumberColumn, cell: str, line: int, tail: str, head: str) -> None:
    try:
        if not 0 <= weights.add(cell, line) <= MAX_NUMBER:
            raise InputError(f"must not be negative or above {MAX_NUMBER:g}, but is {shown(cell)}")
    except InputError as error:
        raise InputError(f"{edge_name(tail, head)}: its weight {error}") from None


def _is_header(cells: list[str], options: ReadingOptions) -> bool:
    if options.source and options.target:
        return bool(matching(cells, options.source) and matching(cells, options.target))
    pairs = end_columns(cells)
    if not pairs or any(map(is_number, cells)):
        return False
    # "a,b" alone may be an edge, so one-letter names need a third name beside them.
    return len(cells[pairs[0][0]]) > 1 or sum(map(bool, cells)) > 2


def _columns(table: Table, sample: list[list[str]], options: ReadingOptions) -> _Columns:
    names = table.names
    if options.source or options.target:
        source, target = (_named(names, key, getattr(options, key)) for key in ("source", "target"))
    elif not table.has_header:
        return _by_position(names, sample, options.weight)
    elif len(pairs := end_columns(names)) == 1:
        source, target = pairs[0]
    else:
        raise InputError(f"the columns are ambiguous: {listed(names)}; {_KEYS} to their names")
    if source == target:
        raise InputError(f"`source` and `target` are the same column, {shown(names[source])}")
    rest = [place for place in range(len(names)) if place not in (source, target)]
    edge = edge_name(sample[0][source], sample[0][target])
    if options.weight == UNIT:
        return _Columns(source, target, None)
    weight = weight_column([names[place] for place in rest], options.weight, edge)
    return _Columns(source, target, rest[weight])


def _named(names: list[str], key: str, wanted: str | None) -> int:
    places = matching(names, wanted or "")
    if wanted is None or len(places) != 1:
        given = "" if wanted is None else f", not {shown(wanted)}"
        raise InputError(f"`{key}` must name one of the columns {listed(names)}{given}")
    return places[0]


def _by_position(names: list[str], sample: list[list[str]], weight: str | None) -> _Columns:
    """From, to and weight, unless the cells suggest another order."""
    used = [place for place in range(len(names)) if any(cells[place] for cells in sample)]
    edge = edge_name(sample[0][used[0]], sample[0][used[1]])
    if len(used) == 2:
        return _Columns(
            used[0], used[1], None if weight == UNIT else weight_column([], weight, edge)
        )
    if doubt := _doubt([[cells[place] for cells in sample] for place in used]):
        raise InputError(
            f"the table has no header, and its columns are ambiguous: {doubt}; add a header, or "
            f"{_KEYS} to {listed(names)}"
        )
    if weight not in (None, UNIT):
        weight_column([names[used[2]]], weight, edge)
    return _Columns(used[0], used[1], None if weight == UNIT else used[2])


def _doubt(columns: list[list[str]]) -> str | None:
    if len(columns) != 3:
        return f"there are {len(columns)}"
    if [column[0] for column in columns] == ["0", "1", "2"]:
        return "the first row, 0, 1, 2, may be an edge or the column numbers that pandas writes"
    if not any(map(is_number, columns[2])):
        return "the third holds no numbers"
    values = [{_value(cell) for cell in column} for column in columns]
    if any(isinstance(value, float) and value % 1 for value in values[0] | values[1]):
        return "fractions stand where node ids should"
    overlaps = [len(a & b) / len(a | b) for a, b in combinations(values, 2)]
    if max(overlaps) > overlaps[0]:
        return "the third looks like node ids"
    return None


def _value(cell: str) -> str | float:
    if not is_number(cell):
        return cell
    return parse(cell, "," if "," in cell and "." not in cell else ".")


def _refuse_directions(table: Table, columns: _Columns) -> None:
    """Edges are two-way by default, which would be wrong for a table that marks one-way ones."""
    for place, name in enumerate(table.names):
        if plain(name) in _DIRECTION_COLUMNS and place not in columns:
            marks = ("directed",) if plain(name) == "type" else _ONE_WAY
            if any(cells[place].lower() in marks for _, cells in table.rows()):
                raise InputError(
                    f"the column {shown(name)} marks one-way edges, but is not read; set "
                    "`directed` to true if each row is one direction, or to false for two-way edges"
                )


def _notices(table: Table, columns: _Columns) -> list[str]:
    source, target = (shown(table.names[place]) for place in columns[:2])
    notices = [f"edges lead from {source} to {target}"]
    if table.above:
        first = shown(table.separator.join(table.above[0][1]))
        notices.append(
            f"lines skipped above the table: {len(table.above)}, the first being {first}"
        )
    if columns.weight is None:
        notices.append(UNIT_NOTICE)
    return notices + open_end(table.text)

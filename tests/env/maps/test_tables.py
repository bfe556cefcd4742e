import bz2
import gzip
import itertools

import pytest

from dpp_env import InputError, load_map, map_info

CLEAN = "source,target,length\nGare,Marché,1250.5\nMarché,80,2.25\nGare,80,300\n"
ARCS = {("Gare", "Marché"): 1250.5, ("Marché", "80"): 2.25, ("Gare", "80"): 300}
BODY = CLEAN.partition("\n")[2]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
ROWS = [line.split(",") for line in CLEAN.splitlines()]


def saved(rows, separator=","):
    return "".join(separator.join(row) + "\n" for row in rows)


def with_column(*cells):
    return saved([cell, *row] for cell, row in zip(cells, ROWS, strict=True))


FORMS = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16 tabs": saved(ROWS, "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "cp1252": CLEAN.encode("cp1252"),
    "two encodings": CLEAN.encode().replace("é".encode(), b"\xe9", 1),
    "decomposed accent": CLEAN.replace("é", "e\u0301", 1),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1250", "1.250"),
    "thousands spaces": GERMAN.replace("1250", "1\xa0250"),
    "thousands commas": CLEAN.replace("1250.5", '"1,250.5"'),
    "quoted decimal commas": CLEAN.replace("1250.5", '"1250,5"').replace("2.25", '"2,25"'),
    "sep line": "sep=;\n" + GERMAN,
    "odd sep line": "sep=:\n" + saved(ROWS, ":"),
    "title": "Roads, from the survey of 2024\n\n" + CLEAN,
    "title with the words": "Roads from A to B\n" + CLEAN,
    "padded title": "Roads;;\n;;\n" + GERMAN + ";;\n",
    "comments": '# a "survey\n' + CLEAN + "# Gare,80,1\n",
    "blank rows": CLEAN.replace("\n", "\n\n,,\n"),
    "case and units": "From Node,TO_NODE,Length (m)\n" + BODY,
    "spaces": saved(ROWS, " , "),
    "spaced quotes": saved(([f'"{cell}"' for cell in row] for row in ROWS), " , "),
    "index": with_column("", "0", "1", "2"),
    "id": with_column("id", "7", "8", "9"),
    "empty margin": saved(["", *row, ""] for row in ROWS),
    "float ids": CLEAN.replace("80,2", "80.0,2"),
    "comma float ids": GERMAN.replace("80;2", "80,0;2"),
    "numpy ids": CLEAN.replace("80,2", "8.000000000000000000e+01,2"),
    "no header": BODY,
    "no header, title": "Roads\n" + GERMAN.partition("\n")[2],
    "no header, comma and tab": saved(ROWS[1:], ",\t"),
    "no header, spaces": saved(ROWS[1:], "  "),
    "commented header": "# Nodes: 3 Edges: 3\n# FromNodeId ToNodeId cost\n" + saved(ROWS[1:], " "),
    **{
        f"order {order}": saved([row[place] for place in order] for row in ROWS)
        for order in itertools.permutations(range(3))
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_each_saved_form_gives_the_clean_map(write, arcs, form):
    assert arcs(write("roads.csv", FORMS[form]), directed=True) == ARCS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        *(
            (CLEAN.replace("2.25", bad), "line 3: the edge from 'Marché' to '80': its weight")
            for bad in ("", "NaN", "inf", "-2", "TRUE", "2 km", "1e999", "1_0", "#DIV/0!", "2.2.5")
        ),
        ("a,b,\nb,c,2\n", "line 1: the edge from 'a' to 'b': its weight is missing"),
        ("from,to\n1,2\n", "the edge from '1' to '2' has no weight"),
        ("1,2\n2,3\n", "the edge from '1' to '2' has no weight"),
        ("from,to,time\n1,2,5\n", "set `weight` to one of 'time'"),
        (CLEAN.replace("2.25", "2,25"), "line 3.*decimal comma"),
        (GERMAN.replace("2,25", "2.25"), "line 3.*another decimal mark, but line 2"),
        ("u;v;cost\n1;2;1.250\n2;3;300\n", "'1.250' could be 1.25 or 1250; set `decimal`"),
        ("u\tv\tcost\n1\t2\t1,250\n", "'1,250' could be"),
        ("von,nach,km\n1,2,3\n", "ambiguous.*`source`, `target` and `weight`"),
        ("from,to,u,v,cost\n1,2,3,4,5\n", "ambiguous"),
        ("from,to,length,length\n1,2,3,4\n", "weight is ambiguous"),
        ("from,to,length (km),length (mi)\n1,2,3,4\n", "weight is ambiguous"),
        ("1,5,6,2\n2,6,7,3\n", "no header.*there are 4"),
        ("2.5,5,6\n3,6,7\n", "fractions"),
        ("40,5,6\n50,6,7\n60,7,5\n", "third looks like node ids"),
        ("0,1,2\n1,2,7\n2,0,9\n", "pandas"),
        (BODY + CLEAN, "line 1 looks like an edge"),
        (CLEAN + CLEAN, "line 5.*must be a number"),
        (CLEAN + "Gare,8", "line 5.*cut off"),
        (CLEAN + 'Gare,"80,1\nGare,81,1\n', "line 5: a quote is never closed"),
        (CLEAN + "#Gare,80,1\n", "may begin a comment"),
        (CLEAN + ",80,1\n", "line 5: a node id is missing"),
        (CLEAN + "#N/A,80,1\n", "a node id is '#N/A'"),
        (CLEAN + "1.23457E+11,80,1\n", "lost digits"),
        (CLEAN + "9007199254740992.0,80,1\n", "lost digits"),
        (CLEAN + "gare,80,1\n", "'Gare' and 'gare' look alike"),
        ('u,v,cost\n1,1234,1\n"1,234",2,1\n', "look alike"),
        ("id,u,v,cost\n1,1,2,5\n2,2,3,5\nTotal,3,5,10\n", "row of totals"),
        ("source,target,length\n", "no edges"),
        ("Dear reader\n", "no edges|no weight"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_cause(write, content, message):
    with pytest.raises(InputError, match=rf"roads\.csv: .*({message})"):
        load_map(write("roads.csv", content))


@pytest.mark.parametrize(
    ("content", "keys", "expected"),
    [
        ("u;v;cost\n1;2;1.250\n", {"decimal": ","}, {("1", "2"): 1250}),
        ("u;v;cost\n1;2;1.250\n", {"decimal": "."}, {("1", "2"): 1.25}),
        ("u,v,cost\n1,2,1.250\n", {}, {("1", "2"): 1.25}),
        ("u;v;cost\n1;2;1.250\n2;3;0,5\n", {}, {("1", "2"): 1250, ("2", "3"): 0.5}),
        ("1 2 1,5\n2 3 2,5\n", {}, {("1", "2"): 1.5, ("2", "3"): 2.5}),
        (
            "km,von,nach\n3,1,2\n",
            {"source": "von", "target": "Nach", "weight": "km"},
            {("1", "2"): 3},
        ),
        (
            "9,1,2,3\n",
            {"source": "column 2", "target": "column 3", "weight": "column 4"},
            {("1", "2"): 3},
        ),
        ("a,b\nb,c\n", {"weight": 1}, {("a", "b"): 1, ("b", "c"): 1}),
        ("a,b,3\nu,v,4\n", {}, {("a", "b"): 3, ("u", "v"): 4}),
        ("u,v,cost,weight,distance\n1,2,3,4,5\n", {}, {("1", "2"): 5}),
        ("u,v,length_m,length_km\n1,2,3000,3\n", {"weight": "Length km"}, {("1", "2"): 3}),
        ("u,v,cost\n007,7,1\n", {}, {("007", "7"): 1}),
        ("#1,#2,4\n#2,#3,5\n", {}, {("#1", "#2"): 4, ("#2", "#3"): 5}),
        ("u,v,cost\nx,X,1\n", {"exact_ids": True}, {("x", "X"): 1}),
        (f"u,v,cost\n{2**53},{2**53 + 1},1\n", {}, {(str(2**53), str(2**53 + 1)): 1}),
        ("u,v,cost\nмост,б,1\n".encode("cp1251"), {"encoding": "cp1251"}, {("мост", "б"): 1}),
    ],
)
def test_keys_and_cells_settle_the_reading(write, arcs, content, keys, expected):
    assert arcs(write("roads.csv", content), directed=True, **keys) == expected


def test_a_unit_that_was_asked_for_is_not_replaced_by_another(write):
    with pytest.raises(InputError, match="no 'length_km'"):
        load_map(write("roads.csv", "u,v,length_m\n1,2,3\n"), weight="length_km")


def test_a_column_number_is_refused_because_its_base_is_unknown(write):
    with pytest.raises(InputError, match='"column 1"'):
        load_map(write("roads.csv", "9,1,2,3\n"), source=1, target=2, weight=3)


def test_every_assumption_leaves_a_notice(write):
    text = "Roads\nu,v,cost\né,2,5\n2,é,7"
    notices = " ".join(map_info(write("roads.csv", text.encode("cp1252"))).notices)
    for words in ("'cost'", "'Roads'", "Windows-1252", "both directions", "cut off", "1 longer"):
        assert words in notices

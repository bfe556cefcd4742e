"""Mistakes exit 2 with their cause, before any long work and without harming a file."""

from pathlib import Path

import pytest

import dpp_solver


@pytest.fixture(autouse=True)
def no_work(monkeypatch):
    for name in ("solve", "sweep", "export_efg"):
        monkeypatch.setattr(dpp_solver, name, lambda *_, **__: pytest.fail("work was started"))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve frok", "did you mean 'fork'"),
        ("solve absent.toml", "absent.toml: no such file"),
        ("solve fork --method simplex", "simplex"),
        ("solve fork --time-limit nan", "positive"),
        ("solve fork --time-limit -1", "positive"),
        ("solve fork --prior a,b", "--prior a,b"),
        ("solve fork --leak 2", "leak"),
        ("solve fork --start nowhere", "nowhere"),
        ("solve map.csv", "this is a map"),
        ("solve fork --plot out.docx", ".png or .pdf"),
        ("solve fork --plot folder.png", "is a folder"),
        ("solve fork --out map.csv/proof", "cannot be written"),
        (f"solve fork --out {'x' * 300}", "cannot be written"),
        ("solve fork --out a.png --plot ./a.png", "two outputs"),
        ("solve fork --geojson r.geojson", "longitude and latitude"),
        ("solve game.toml --out game.toml", "reads it"),
        ("sweep map.csv --start a --goal b --out map.csv", "reads it"),
        ("sweep game.toml --out map.csv", "reads it"),
        ("evaluate fork", "--attacker"),
        ("export fork --out fork.txt", ".efg"),
        ("play fork --gif e.png", ".gif"),
        ("verify absent.proof", "absent.proof"),
        ("train fork --out map.csv", "is a file"),
        ("train fork --out run --minutes 1 --steps 5", "steps"),
        ("train fork --out run --algorithm dqn", "self-play"),
        ("demo --plot map.csv/demo.png", "cannot be written"),
        ("experiment absent.toml", "absent.toml"),
    ],
    ids=lambda text: text[:40],
)
def test_mistakes(dpp, line, cause):
    files = {
        "map.csv": "from,to,length\na,b,1\n",
        "game.toml": 'map = "map.csv"\nstart = "a"\ngoals = ["b"]\n',
    }
    for name, text in files.items():
        Path(name).write_text(text)
    Path("folder.png").mkdir()
    assert cause in dpp(*line.split(), code=2).err
    assert {str(path): path.read_text() for path in Path().rglob("*") if path.is_file()} == files

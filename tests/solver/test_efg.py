"""OpenSpiel reads the export and reaches the same value."""

import warnings
from fractions import Fraction

import pyspiel
import pytest
from open_spiel.python.algorithms import sequence_form_lp

from cases import own_cases
from dpp_env import LimitError, load_game
from dpp_solver import export_efg
from oracles import simple_path_lp

TINY = {"fork", "uneven-star", "through-a-goal", "detour", "prepared-goal", "one-goal", "dead-end"}
TINY |= {"start-on-defended-goal", "zero-length", "prior-2101", "prior-2102"}
DIAMOND = [["s", "x", 1], ["s", "y", 2], ["x", "y", 1], ["x", "a", 3], ["y", "b", 1], ["y", "c", 2]]


def exported(game, tmp_path):
    export_efg(game, tmp_path / "game.efg")
    return (tmp_path / "game.efg").read_text(encoding="utf-8")


def value_by_openspiel(text):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return sequence_form_lp.solve_zero_sum_game(pyspiel.load_efg_game(text))[1]


@pytest.mark.parametrize("case", [c for c in own_cases("small", "variants") if c.id in TINY])
def test_known_values(case, tmp_path):
    text = exported(load_game(case["scenario"]), tmp_path)
    assert value_by_openspiel(text) == pytest.approx(case["value"], rel=1e-6)


@pytest.mark.parametrize(
    "variant", [{}, {"leak": 0.3}, {"prior": [1 / 3] * 3, "leak": 0.1}, {"prior": [0.3, 0, 0.7]}]
)
def test_variants(variant, tmp_path):
    scenario = {"edges": DIAMOND, "start": "s", "goals": [*"abc"], "allocation": [0, 1, 0.5]}
    game = load_game(scenario | variant)
    text = exported(game, tmp_path)
    assert value_by_openspiel(text) == pytest.approx(simple_path_lp(game)[0], rel=1e-6)
    if game.prior:
        words = text.splitlines()[2].split("{")[1].split("}")[0].split()
        assert sum(map(Fraction, words[2::3])) == 1


def test_names_stay_text(tmp_path):
    a, b, m = 'x" } 0\nt "" 1 "" { 9 9 }\\', "x' } 0 t '' 1 '' { 9 9 }/", "서울 {"
    game = load_game({"edges": [["s", m, 4], [m, a, 2], [m, b, 2]], "start": "s", "goals": [a, b]})
    text = exported(game, tmp_path)
    assert len(text.splitlines()) == len(exported(load_game("fork"), tmp_path).splitlines())
    assert value_by_openspiel(text) == pytest.approx(3)


@pytest.mark.parametrize("name", ["grid-5", "roads"])
def test_a_large_game_is_refused_and_leaves_no_file(name, tmp_path):
    with pytest.raises(LimitError, match="too large to export"):
        export_efg(load_game(name), tmp_path / "game.efg")
    assert not list(tmp_path.iterdir())

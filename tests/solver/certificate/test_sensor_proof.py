"""A proof is about the user's streets and sensors."""

import json

import pytest

from dpp_env import Game, InputError, load_game
from dpp_solver import load_solution, solve, verify
from dpp_solver._certificate import sensors_digest

SENSORS = [[2, 4], [1, 2], [3, 2], [2, 1], [4, 3]]


@pytest.fixture
def proof(tmp_path):
    path = tmp_path / "proof.json"
    solve(load_game("grid-5", sensors=SENSORS)).save(path)
    return path


def test_it_verifies_from_the_file_alone(proof):
    content, solution = json.loads(proof.read_text()), load_solution(proof)
    assert (content["version"], content["game"]["sensors"]) == (2, SENSORS)
    assert "unseen" not in proof.read_text()
    assert verify(proof).holds
    assert solution.certified
    assert all(route.streets[0] == (2, 4) for route in solution.routes())


@pytest.mark.parametrize(
    "edit",
    [
        *({"sensors": SENSORS[:place] + SENSORS[place + 1 :]} for place in range(len(SENSORS))),
        {"sensors": [*SENSORS, [0, 4]]},
        {"reaction": "sighting"},
        {"sensors": None, "version": 1},
    ],
)
def test_it_fails_if_the_sensors_are_edited(proof, edit):
    content = json.loads(proof.read_text())
    content["game"] |= edit
    proof.write_text(json.dumps(content))
    assert "sensors" in verify(proof).reason
    with pytest.raises(InputError, match="does not hold"):
        load_solution(proof)


def test_the_checker_does_not_rely_on_the_digest(proof):
    content = json.loads(proof.read_text())
    content["game"]["sensors"] = SENSORS[:1]
    content["sensors_digest"] = sensors_digest(Game.from_mapping(content["game"]))
    proof.write_text(json.dumps(content))
    result = verify(proof)
    assert not result.holds
    assert "sensors" not in result.reason

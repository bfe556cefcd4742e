"""Baselines, judging and measures of deception where the Defender sees only some nodes."""

from dataclasses import replace

import networkx as nx
import pytest

import dpp_agents
import dpp_env
import dpp_solver
from street_walks import random_sensor_game, street_walk_lp

# A camera at c, on the way to b alone. Neither goal is a sensor.
TOWN = dpp_env.load_game(
    {
        "edges": [["s", "x", 1], ["x", "y", 2], ["y", "a", 2], ["x", "c", 1], ["c", "b", 2]],
        "start": "s",
        "goals": ["a", "b"],
        "sensors": ["c"],
    }
)


def street_length(game, route):
    streets = game.streets
    nodes = [streets.index(node) for node in route]
    return sum(streets.weights[streets.edge(*ends)] for ends in nx.utils.pairwise(nodes))


@pytest.mark.parametrize("reaction", ["anytime", "sighting"])
@pytest.mark.parametrize("seed", range(5))
def test_every_baseline_is_judged_and_walks_the_streets(seed, reaction):
    game = replace(random_sensor_game(seed), reaction=reaction)
    found, value = dpp_agents.compare(game), street_walk_lp(game)
    assert found.value.value == pytest.approx(value)
    assert found.attackers["equilibrium"].worst_case_cost == pytest.approx(value)
    assert found.defenders["equilibrium"].guaranteed_cost == pytest.approx(value)
    shortest = dict(zip(game.goals, game.distances[game.start_index], strict=True))
    for name in ("decoy", "target", "ambiguous"):
        attacker = dpp_agents.ATTACKERS[name](game)
        routes = {goal: game.street_route(path) for goal, path in attacker.routes.items()}
        assert all((route[0], route[-1]) == (game.start, goal) for goal, route in routes.items())
        detours = [street_length(game, route) - shortest[goal] for goal, route in routes.items()]
        chances = attacker.goal_probabilities()
        rod = sum(p * detour for p, detour in zip(chances, detours, strict=True))
        assert found.attackers[name].rod == pytest.approx(rod, abs=1e-9)


@pytest.mark.parametrize("reaction", ["anytime", "sighting"])
def test_the_decoy_shows_itself_to_the_last_camera_before_the_other_goal(reaction):
    game = replace(TOWN, reaction=reaction)
    attacker = dpp_agents.DecoyAttacker(game, [1, 0])
    episode = dpp_agents.play(game, attacker, dpp_agents.UniformDefender(game))
    assert episode.streets == tuple("sxcxya")


def test_deception_is_measured_along_the_streets():
    # Unseen at time 2, when the camera would have seen it, the Attacker has given itself away.
    for reaction, point, share, before in (
        ("anytime", "x", 2 / 4, 1 / 5),
        ("sighting", "y", 1 / 4, 3 / 5),
    ):
        game = replace(TOWN, reaction=reaction)
        attacker = dpp_agents.ShortestPathAttacker(replace(game, prior=(1, 0)))
        path = dpp_agents.play(game, attacker, dpp_agents.UniformDefender(game)).path
        assert game.street_route(path) == tuple("sxya")
        measured = dpp_agents.deception(game, "a", path)
        assert (measured.last_deceptive_point, measured.truthful_share) == (point, share)
        means = dpp_agents.mean_deception(game, attacker, episodes=2)
        assert (means.truthful_share, means.last_deceptive_share) == pytest.approx((share, before))
    with pytest.raises(dpp_env.InputError, match="not the streets"):
        dpp_agents.deception(TOWN, "a", "sxya")


def test_sensors_everywhere_give_the_papers_figures():
    plain = dpp_env.load_game("grid-5")
    watched = replace(plain, sensors=plain.network.labels, reaction="sighting")
    for name in ("decoy", "target", "ambiguous"):
        ours, theirs = (dpp_agents.ATTACKERS[name](game) for game in (watched, plain))
        assert ours.routes == theirs.routes
        assert dpp_agents.mean_deception(watched, ours) == dpp_agents.mean_deception(plain, theirs)


def test_a_policy_is_judged_on_a_sensor_game():
    def at_random(seen):
        return seen["action_mask"] / seen["action_mask"].sum()

    report = dpp_solver.evaluate(TOWN, defender=dpp_agents.defender_from_policy(TOWN, at_random))
    assert report.goal_guarantees == pytest.approx((2.5, 2))

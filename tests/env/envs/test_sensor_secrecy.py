"""With sensors, the Defender's observations are a function of the sightings and the time."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import dpp_env
from dpp_env._game import times_along
from street_walks import random_sensor_game


def random_episodes(game, count):
    """For each: the path, and all that the Defender was given before each of its moves."""
    env, rng = dpp_env.parallel_env(game, history=2), np.random.default_rng(0)
    network = game.network
    for seed in range(count):
        seen, infos = env.reset(seed=seed)
        path, given, chosen = [game.start_index], [], False
        while env.agents:
            action = rng.choice(np.flatnonzero(seen["attacker_0"]["action_mask"]))
            if chosen:
                given.append(pickle.dumps((seen["defender_0"], infos["defender_0"])))
                path.append(int(network.heads[network.indptr[path[-1]] + action]))
            seen, _, _, _, infos = env.step({"attacker_0": action, "defender_0": 0})
            chosen = True
        if not infos["attacker_0"]["out_of_time"]:
            yield path, given


def test_routes_that_were_seen_alike_give_equal_observations():
    parted, grid = 0, dpp_env.load_game("grid-5", sensors=[(2, 3), (0, 1), (3, 1), (4, 3)])
    for game in [grid, dpp_env.load_game("ferries"), *map(random_sensor_game, range(20))]:
        observed, places = {}, {}
        for path, given in random_episodes(game, 25):
            walk = game.street_route([game.network.labels[node] for node in path])
            steps = list(
                zip(walk, times_along(game.streets, [*map(game.streets.index, walk)]), strict=True)
            )
            for move, now in enumerate(times_along(game.network, path)[:-1]):
                sightings = tuple(s for s in steps[1:] if s[0] in game.sensors and s[1] <= now)
                known = sightings, now, move
                assert observed.setdefault(known, given[move]) == given[move]
                places.setdefault(known, set()).add(tuple(s for s in steps if s[1] <= now))
        parted += sum(len(ways) > 1 for ways in places.values())
    assert parted > 5


@pytest.mark.parametrize("reaction", ["anytime", "sighting"])
def test_where_the_unseen_streets_lie_makes_no_difference(reaction):
    game = dpp_env.load_game("cameras", reaction=reaction)
    known = [game.streets.index(node) for node in (game.start, *game.goals, *game.sensors)]
    positions = game.streets.positions + 500
    positions[known] = game.streets.positions[known]
    moved = replace(game, network=replace(game.streets, positions=positions))
    episodes = list(random_episodes(game, 8))
    assert episodes
    assert episodes == list(random_episodes(moved, 8))


def test_an_episode_is_rendered_on_the_streets():
    game = dpp_env.load_game("grid-5", sensors=[(2, 3), (0, 1)])
    text, image = (dpp_env.parallel_env(game, render_mode=mode) for mode in ("ansi", "rgb_array"))
    for env in (text, image):
        env.reset(seed=0)
        env.step({"attacker_0": 0, "defender_0": 0})
        for _ in range(2):  # An action out of range takes a shortest path.
            env.step({"attacker_0": 99, "defender_0": 0})
    status, *grid = text.render().splitlines()
    assert status.endswith("unseen")
    assert grid == ["A.C.B", "^....", ".....", "..@..", "..*.."]
    assert image.render().shape == (512, 512, 3)

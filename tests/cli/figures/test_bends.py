"""Streets keep their bends in figures, exports and saved games."""

import json
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

import dpp_cli
import dpp_solver
from dpp_cli._figures.map import MapView
from dpp_env import Game, InputError, load_game

pytest.importorskip("pyogrio")

# A street in the shape of a U, from the start to the only goal.
STREET = [[3, 0], [3, -0.001], [3.001, -0.001], [3.001, 0]]
METRES = 111.195
PLACES = ("--start", "@0,3", "--goal", "@0,3.001")


@pytest.fixture
def game(tmp_path):
    line = {"type": "LineString", "coordinates": STREET[::-1]}
    feature = {"type": "Feature", "properties": {}, "geometry": line}
    path = tmp_path / "u.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    return load_game(path, start={"lat": 0, "lon": 3}, goals=[{"lat": 0, "lon": 3.001}])


def is_coloured(pixels):
    return np.ptp(np.asarray(pixels)[..., :3].astype(int), axis=-1) > 60


def test_a_route_is_drawn_along_its_street(game):
    figure = dpp_cli.draw_solution(dpp_solver.solve(game))
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1]
    on_street, on_chord = figure.axes[0].transData.transform([(55, -METRES), (55, 0)]).astype(int)
    assert is_coloured(pixels[on_street[1], on_street[0]])
    assert (pixels[on_chord[1], on_chord[0]] == 255).all()


def test_a_street_is_cut_along_its_length(game):
    first, rest = MapView.of(game).cut(game.start_index, game.goal_indices[0], 0.5)
    assert first / METRES == pytest.approx(np.array([[0, 0], [0, -1], [0.5, -1]]))
    assert rest / METRES == pytest.approx(np.array([[0.5, -1], [1, -1], [1, 0]]))


def test_an_episode_is_rendered_along_its_street(game):
    env = gymnasium.make("dpp_env:DPP-Attacker-v0", game=game, render_mode="rgb_array")
    env.reset(seed=0)
    while not any(env.step(0)[2:4]):
        pass
    middle = is_coloured(env.render())[:, 256]
    assert middle[400:].any()
    assert not middle[:400].any()


def test_a_route_is_exported_along_its_street(dpp, game):
    dpp("solve", "u.geojson", *PLACES, "--geojson", "routes.geojson")
    route = json.loads(Path("routes.geojson").read_text())["features"][-1]
    assert route["geometry"]["coordinates"] == STREET


def test_a_saved_game_keeps_and_checks_its_bends(game):
    saved = json.loads(json.dumps(game.to_mapping()))
    assert Game.from_mapping(saved).network.line([1, 0]).tolist() == STREET
    for row in ([0, 2, 1, 1], [0, 1, 1], [0, 1, "1", 1], [0, 1, float("nan"), 1]):
        with pytest.raises(InputError, match="a row of bends"):
            Game.from_mapping(saved | {"bends": [row]})


def test_a_robot_map_is_shown_without_its_margin_and_never_drawn_over(dpp):
    pytest.importorskip("yaml")
    shades = np.full((2000, 2000), 205, np.uint8)
    shades[1000:1010, 900:920] = 254
    Image.fromarray(shades).save("room.png")
    keys = "resolution: 0.05\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"
    Path("room.yaml").write_text(f"image: room.png\n{keys}")
    game = load_game("room.yaml", start=[900, 1000], goals=[[919, 1009]])
    view = MapView.of(Game.from_mapping(game.to_mapping()))
    assert view.cell_extent == (898.5, 920.5, -1010.5, -998.5)
    assert np.argwhere(view.cells([game.start_index], 1) == 1).tolist() == [[1, 1]]
    places = ("--start", "900,1000", "--goal", "919,1009")
    assert "reads it" in dpp("solve", "room.yaml", *places, "--plot", "room.png", code=2).err

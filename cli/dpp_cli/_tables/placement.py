"""A `Placement`."""

from dataclasses import asdict
from typing import TYPE_CHECKING

from .._console import ABSENT, count, denoised, describe_game, number, percent, say, show_table
from .solution import summary

if TYPE_CHECKING:
    from dpp_env import Game
    from dpp_solver import Placement

_FIELDS = (
    *("sensors", "value", "value_without", "value_with_all"),
    *("optimal", "stopped_by", "solves", "seconds"),
)


def placement_json(placement: "Placement") -> dict[str, object]:
    return {
        **describe_game(placement.game),
        **{field: getattr(placement, field) for field in _FIELDS},
        "curve": [asdict(point) for point in placement.curve],
        "reaction": placement.game.reaction,
        "notices": placement.game.notices,
    }


def show_placement(placement: "Placement") -> None:
    effort = f"{count(placement.solves, 'game')} solved, {placement.seconds:.1f} s"
    say(f"{summary(placement.game)}; {effort}", "bold")
    header = ("Placed", "Value", "Gain", "Share of all gain", "Choice of places")
    show_table(header, _curve_rows(placement), numeric=range(4))
    if placement.sensors:
        _show_sensors(placement.game)
    say()
    say("Each value is exact for its sensors. --json lists the sensors of every row.", "dim")


def _curve_rows(placement: "Placement") -> list[tuple[str, ...]]:
    least, most = placement.value_without, placement.value_with_all
    whole = denoised(most - least, most)
    rows, before = [], None
    for point in placement.curve:
        rows.append(
            (
                str(point.count),
                number(point.value),
                ABSENT if before is None else number(denoised(point.value - before, most), 4),
                percent((point.value - least) / whole if whole else None),
                ABSENT if before is None else "proved best" if point.optimal else "best found",
            )
        )
        before = point.value
    return [*rows, ("all", number(most), ABSENT, percent(1 if whole else None), ABSENT)]


def _show_sensors(game: "Game") -> None:
    streets, sensors = game.streets, game.sensors or ()
    if streets.positions is None or not streets.geographic:
        say()
        say(f"Sensors: {', '.join(map(str, sensors))}")
        return
    points = streets.positions[[streets.index(sensor) for sensor in sensors]]
    rows = [
        (str(sensor), number(lat, 8), number(lon, 9))
        for sensor, (lon, lat) in zip(sensors, points.tolist(), strict=True)
    ]
    show_table(("Sensor", "Latitude", "Longitude"), rows)

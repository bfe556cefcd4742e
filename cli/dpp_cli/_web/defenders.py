"""The Defenders that the page offers. A request can only pick one of these by its id."""

from dpp_agents import DEFENDERS

EQUILIBRIUM = "equilibrium"
SAVED = "run"

_ABOUT = {
    EQUILIBRIUM: "Plays perfectly: on average, no Attacker pays less than the value.",
    "closest": "Guards the goal that is nearest to you.",
    "uniform": "Guards all goals equally, whatever you do.",
    "boltzmann": "Suspects a goal less the further you stray from the shortest way to it.",
    "sigmoid": "Suspects the goals that you have come closer to, with a softer rule.",
    "boltzmann-likeliest": "Puts everything on the goal that boltzmann suspects most.",
    "sigmoid-likeliest": "Puts everything on the goal that sigmoid suspects most.",
}


def defenders_json(run_name: str | None) -> list[dict[str, str]]:
    """The page begins with the first: the run if there is one, and else the equilibrium."""
    titles = {name: f"Baseline: {name}" for name in DEFENDERS if name != EQUILIBRIUM}
    offered = [
        {"id": name, "title": title, "about": _ABOUT.get(name, "")}
        for name, title in ({EQUILIBRIUM: "The equilibrium Defender"} | titles).items()
    ]
    if run_name is None:
        return offered
    about = "Plays only from the start, and with the goals and sensors, that it was made for."
    return [{"id": SAVED, "title": f"Saved: {run_name}", "about": about}, *offered]

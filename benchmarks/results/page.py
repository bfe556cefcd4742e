"""docs/results.md, from the runs that are finished."""

import platform
import re
from importlib.metadata import version
from math import ceil
from pathlib import Path
from statistics import median

from dpp_env import SUITE, SUITE_VERSION

from . import tables
from .figure import FLOOR, draw_curves
from .runs import (
    ANCHORED,
    BASELINES,
    COMPARED,
    DESCENT,
    DRAWN,
    LEARNERS,
    MAPS,
    TWO_SIDED,
    judged_baseline,
    measured,
    tasks,
)

PICTURE = "img/results.png"

PAGE = """\
# Results

Every [learner](learners.md) and [baseline](agents.md) on version {suite} of the suite, and some of
them on three street maps. Figures are in percent of the game's value, and 0 is an equilibrium.
`~` marks an estimate. The [method](#method) says how to make this page again.

## NashConv of every learner

{summary}

![NashConv against steps for each learner, on {drawn}]({picture})

The curves are the logs of seed 0, cut off below at {floor:.2%}: each point is that checkpoint's
pair of agents. The tables have the kept agents of seed 0, each side's best, so a learner that
circles scores better there than its curve ends. Steps are not equal work: `exploitability-descent`
also computes best responses and rollouts on the map, which are not counted. The others only play.

{nash_conv}

## Each learner

"Attacker" and "Defender" are the kept agents' exploitabilities, and NashConv is their sum.
"Last" is the NashConv of the last checkpoint, from the log: what you would have with no judge to
choose among checkpoints. Three figures are seeds 0, 1 and 2. VoI and RoD are those of seed 0.

{learners}

### fixed-opponent

It aims to beat its opponent and not to be safe, and its last checkpoint is judged.

{one_sided}

## Baselines

{baselines}

## The games

A game with sensors has its nodes counted on the graph of sightings. The street maps are public
data, and not part of the project.

{games}

## Method

```sh
python -m benchmarks.results                           # train what is missing, then write this page
python -m benchmarks.results --only roads/psro/seed-0  # one run
```

Stop it at any time: it keeps its runs in `runs/results`, and goes on from the last checkpoint. The
runs above took {total:.0f} CPU minutes. `--scale 4` makes every budget four times as large.
The street maps need the folder that `DPP_SHARED` names.

- **Budget.** Each run has the default settings and a budget in steps, so that it repeats exactly:
  `dpp train GAME --algorithm NAME --steps N --seed S --out FOLDER` is the same run, unless one
  was stopped and resumed. CPU minutes are measured in one process, on a busy machine, and include
  all judging. `anchored-self-play` and `exploitability-descent` can spread them over two cores.
- **Tuning.** The defaults were chosen on built-in games and on `piedmont`. `chicago` and `lisbon`
  were held out: the model-free learners first played them once their defaults were fixed.
  `exploitability-descent` was also tuned on a grid of rooms, and on another game on Lisbon's map.
- **Kinds.** A plain number is exact, `~` marks an estimate from sampled routes, and `a to b` gives
  bounds. A Defender's figure is always exact. The standard error of a kept Attacker's
  exploitability is at most {error}% of the value, and {anchored_error}% for `anchored-self-play`.
  The log uses fewer samples.
- **Units.** VoI is in percent of the informed cost. All else is in percent of the value.
- **Step limits.** Defenders are judged with none. A model-free Attacker is judged under the limit
  of its environment, where the remaining distance is charged in full.
- **Machine.** {machine}; {versions}.
"""

BASELINE_TABLES = {
    "The Attackers' exploitability": ("attacker", "attacker_exploitability"),
    "The Defenders' exploitability": ("defender", "defender_exploitability"),
    "The Attackers' value of information": ("attacker", "voi"),
    "The Attackers' risk of deception": ("attacker", "rod"),
}


def write_page(out: Path, docs: Path) -> None:
    runs = {task: found for task in tasks() if (found := measured(out, task))}
    every = [*SUITE, *MAPS]
    shown = {name: every if name in (ANCHORED, DESCENT) else SUITE for name in TWO_SIDED}
    sections = [
        f"### {name}\n\n{tables.learner_table(runs, name, games)}" for name, games in shown.items()
    ]
    one_sided = [name for name in LEARNERS if name not in TWO_SIDED]
    packages = ("dpp-env", "numpy", "torch", "stable-baselines3")
    draw_curves(runs, DRAWN, docs / PICTURE)
    text = PAGE.format(
        suite=SUITE_VERSION,
        summary=_summary(runs),
        drawn=", ".join(DRAWN),
        picture=PICTURE,
        floor=FLOOR,
        nash_conv=tables.nash_conv_table(runs, TWO_SIDED, every),
        learners="\n\n".join(sections),
        one_sided=tables.one_sided_table(runs, one_sided, COMPARED),
        baselines=_baselines(out, every),
        games=tables.games_table(runs, every),
        total=sum(item.cpu_seconds for item in runs.values()) / 60,
        error=_largest_error(runs, *LEARNERS),
        anchored_error=_largest_error(runs, ANCHORED),
        machine=_processor(),
        versions=", ".join(f"{name} {version(name)}" for name in packages),
    )
    (docs / "results.md").write_text(text, encoding="utf-8")


def _summary(runs: tables.Runs) -> str:
    """Over the suite, with seed 0. A median over fewer games would not compare."""
    rows = []
    for name in TWO_SIDED:
        found = {game: seeds[0] for game in SUITE if (seeds := tables.seeds_of(runs, name, game))}
        shares = {game: item.run.report.nash_conv / item.run.value for game, item in found.items()}
        if missing := len(SUITE) - len(shares):
            rows.append([f"`{name}`", f"{tables.NOT_RUN} on {missing} games", "", ""])
            continue
        worst = max(shares, key=shares.__getitem__)
        minutes = median(item.cpu_seconds / 60 for item in found.values())
        middle, most = map(tables.percent, (median(shares.values()), shares[worst]))
        rows.append([f"`{name}`", middle, f"{most} on {worst}", f"{minutes:.1f}"])
    header = ["Learner", "Median over the suite", "Worst", "Median CPU minutes"]
    return tables.table(header, rows)


def _baselines(out: Path, games: list[str]) -> str:
    reports = {
        (game, side, name): report
        for game in games
        for side, makers in BASELINES.items()
        for name in makers
        if (report := judged_baseline(out, game, side, name))
    }
    return "\n\n".join(
        f"### {title}\n\n{tables.baseline_table(reports, side, [*BASELINES[side]], metric, games)}"
        for title, (side, metric) in BASELINE_TABLES.items()
    )


def _largest_error(runs: tables.Runs, *learners: str) -> float:
    """In percent of the value, rounded up."""
    errors = [
        (item.run.report.figures["worst_case_cost"].standard_error or 0) / item.run.value
        for task, item in runs.items()
        if task.learner in learners and item.run.attacker
    ]
    return ceil(10_000 * max(errors, default=0)) / 100


def _processor() -> str:
    file = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.+)", file.read_text() if file.exists() else "")
    return found[1] if found else platform.processor() or platform.machine()

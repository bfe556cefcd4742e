"""Train every learner on the suite, then write docs/results.md and its figure.

Stop it at any time: the next call goes on from the last checkpoint. Delete the folder of runs to
train again. The three street maps need the folder that DPP_SHARED names.
"""

import argparse
import re
import sys
from dataclasses import replace
from pathlib import Path

from .page import write_page
from .runs import LEARNERS, Task, games, judge_baselines, measure, measured, tasks
from .tables import cell


def run_if_missing(out: Path, task: Task, scale: float) -> None:
    settings = LEARNERS[task.learner]
    settings = replace(settings, seed=task.seed, steps=round(scale * settings.steps))
    found = measured(out, task)
    if found is None or found.run.settings.steps < settings.steps:
        run, seconds = measure(out, task, settings)
        metric = f"{settings.side}_exploitability" if settings.side else "nash_conv"
        share = cell([run.report], metric).lstrip("\\")
        print(f"{task}: {share}% after {seconds:.0f} CPU seconds", file=sys.stderr)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.results", description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("runs/results"), help="the runs' folder")
    parser.add_argument(
        "--docs", type=Path, default=Path(__file__).parents[2] / "docs", help="the page's folder"
    )
    parser.add_argument("--scale", type=float, default=1.0, help="multiply every budget by this")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument(
        "--only",
        metavar="REGEX",
        help="do only the GAME/LEARNER/seed-N or GAME/baselines that match, and write no page",
    )
    mode.add_argument("--page", action="store_true", help="only write the page, from what is done")
    options = parser.parse_args()
    if not options.page:
        wanted = re.compile(options.only or "").search
        for game in games():
            if wanted(f"{game}/baselines"):
                judge_baselines(options.out, game)
        for task in tasks():
            if wanted(str(task)):
                run_if_missing(options.out, task, options.scale)
    if not options.only:
        write_page(options.out, options.docs)
        print(f"Wrote {options.docs / 'results.md'}")


if __name__ == "__main__":
    main()

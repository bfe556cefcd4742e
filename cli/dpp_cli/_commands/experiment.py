"""`dpp experiment`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

import dpp_training

from .. import _figures
from .._console import FAILED, INTERRUPTED, notify, print_json, working
from .._files import check_writable, folder_option, write_csv, write_figure
from .._tables import experiment_csv, experiment_json, show_experiment
from .common.options import AsJson, Plot


def experiment(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Scenarios, learners, seeds and a budget.")
    ],
    out: Annotated[Path | None, folder_option("By default runs/ and the file's name.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Join this Dask cluster.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Size of the local cluster.")
    ] = None,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Train scenarios × learners × seeds on Dask. Finished runs are kept and skipped."""
    out = out or Path("runs", file.stem)
    check_writable(out)
    try:
        with redirect_stdout(sys.stderr), working("Starting the cluster") as update:
            result = dpp_training.run_experiment(
                file,
                out,
                scheduler,
                workers=workers,
                progress=lambda done, total, name: update(f"{done}/{total} {name}", done / total),
            )
    except KeyboardInterrupt:
        notify("Interrupted. The same command goes on from the runs that finished.", "yellow")
        raise typer.Exit(INTERRUPTED) from None
    if as_json:
        print_json({"out": out, **experiment_json(result)})
    else:
        show_experiment(result)
    if result.results:
        write_csv(out / "results.csv", experiment_csv(result))
        write_figure(_figures.draw_experiment(result), plot or out / "curves.png")
    for failure in result.failures:
        name = f"{failure.scenario}, {failure.learner}, seed {failure.seed}"
        notify(f"Failed: {name}: {failure.error}", "red")
    if result.failures:
        raise typer.Exit(FAILED)

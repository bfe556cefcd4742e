"""`python -m benchmarks.results` keeps its runs, and its page shows them and nothing else."""

import subprocess
import sys
from pathlib import Path

from dpp_training import load_run

ROOT = Path(__file__).parents[2]


def test_the_page_shows_what_was_run(tmp_path):
    def call(*options):
        folders = ["--out", str(tmp_path / "runs"), "--docs", str(tmp_path)]
        command = [sys.executable, "-m", "benchmarks.results", *folders, *options]
        return subprocess.run(command, cwd=ROOT, check=True, capture_output=True, text=True).stderr

    only = "--scale", "0.002", "--only", "^fork/(self-play|baselines)"
    assert "fork/self-play/seed-0" in call(*only)
    assert "fork/self-play/seed-0" not in call(*only)
    call("--page")

    run = load_run(tmp_path / "runs/fork/self-play/seed-0")
    lines = (tmp_path / "results.md").read_text(encoding="utf-8").splitlines()
    rows = [line.strip("| ").split(" | ") for line in lines if line.startswith("| fork |")]
    (figure,) = set(rows[0][1:]) - {"not run"}
    assert abs(float(figure.lstrip("\\~")) - 100 * run.report.nash_conv / 3) < 0.51
    # On the fork, the shortest path costs 6 against a best response, and the value is 3.
    assert ["fork", "100"] in [row[:2] for row in rows]
    assert (tmp_path / "img/results.png").exists()

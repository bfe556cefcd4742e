"""The tables and the figure of `benchmarks.solver`. Results that disagree are an error."""

import math
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from .solver_games import Cases

NOW, RELEASE = "now", "c544321"
SHORT, LONG = 10, 150
"""Time limits, in yardsticks."""
Results = dict[str, Any]


def key_of(version: str, name: str, limit: int | None = None, cores: int = 2) -> str:
    return f"{version}|{name}|{limit}|{cores}"


def table(*header: str) -> None:
    print("\n| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")


def row(*cells: Any) -> None:
    print("| " + " | ".join(map(str, cells)) + " |")


def _figure(number: float) -> str:
    return f"{number:,.0f}" if number >= 10 else f"{number:#.2g}"


def _gap(result: Results) -> float:
    return 1 - result["lower"] / result["upper"]


def _outcome(result: Results, unit: float) -> str:
    if not result["certified"]:
        return f"{_gap(result):.1%} apart"
    return _figure(result["seconds"] / unit) + ("" if result["least_rod"] else " (value only)")


def _agree(name: str, case: Results, *results: Results) -> None:
    lower = max(case.get("at_least", case.get("value", 0)), *(r["lower"] for r in results))
    upper = min(case.get("at_most", case.get("value", math.inf)), *(r["upper"] for r in results))
    rods = [result["rod"] for result in results if result["least_rod"]] or [0]
    if lower > upper * (1 + 1e-9) or max(rods) - min(rods) > 1e-5 * upper:
        raise AssertionError(f"{name}: bounds {lower} and {upper}, least RoD {rods}")


def print_tables(results: Results, small: Cases, large: Cases, fresh: Cases) -> None:
    unit, pairs, overruns = results["yardstick"], [], []
    print(f"One yardstick: {unit:.3f} s")
    table("Game", "Nodes", "Goals", "Yardsticks", f"{RELEASE} ÷ this", "This ÷ searches")
    for name, case in small.items():
        new, old = (results[key_of(version, name)] for version in (NOW, RELEASE))
        _agree(name, case, new, old)
        pairs.append((new["seconds"], old["seconds"]))
        ratios = _figure(old["seconds"] / new["seconds"]), _figure(new["seconds"] / new["searches"])
        row(name, f"{new['nodes']:,}", new["goals"], _outcome(new, unit), *ratios)
    table("Game", "Nodes", f"Limit {SHORT}", f"Limit {LONG}", f"{RELEASE}, limit {LONG}", "Peak GB")
    for name, case in (large | fresh).items():
        short, new = (results[key_of(NOW, name, limit)] for limit in (SHORT, LONG))
        old = results[key_of(RELEASE, name, LONG)]
        _agree(name, case, short, new, old)
        if name in large and old["least_rod"]:
            pairs.append((new["seconds"], old["seconds"]))
        overruns += [(short["seconds"] - SHORT * unit, SHORT), (new["seconds"] - LONG * unit, LONG)]
        outcomes = (_outcome(result, unit) for result in (short, new, old))
        row(name, f"{new['nodes']:,}", *outcomes, f"{new['gigabytes']:.1f}")
    print(f"\nLeast ratio of speeds: {min(old / new for new, old in pairs):.2f}")
    if gains := [old / new for new, old in pairs if old > 3 * unit]:
        print(f"Over the {len(gains)} listed games that took {RELEASE} over 3 yardsticks,", end=" ")
        print(f"its geometric mean is {geometric_mean(gains):.1f}")
    for limit in (SHORT, LONG) if overruns else ():
        worst = max(seconds for seconds, given in overruns if given == limit)
        print(f"The limit of {limit} was overrun by at most {worst:.2f} s")
    _print_cores(results)
    table("Whole command", "Seconds", RELEASE)
    for command, seconds in results[f"{NOW} start-up"].items():
        row(command, f"{seconds:.1f}", f"{results[f'{RELEASE} start-up'][command]:.1f}")
    sweep = results["sweep"]
    print(
        f"\nSweep: {sweep['seconds'] / unit:.1f} yardsticks,"
        f" {sweep['separately'] / sweep['seconds']:.0f} times less than each start alone"
        f" (an estimate); the largest difference is {sweep['error']:.0e}"
    )


def _print_cores(results: Results) -> None:
    table("Game", "One core ÷ two", "Cores busy", "Same bounds and RoD")
    for name in (key.split("|")[1] for key in results if key.endswith("|1")):
        one, two = (results[key_of(NOW, name, None, cores)] for cores in (1, 2))
        same = all(one[key] == two[key] for key in ("lower", "upper", "rod"))
        ratios = one["seconds"] / two["seconds"], two["cpu"] / two["seconds"]
        row(name, *map(_figure, ratios), same)


def draw_gaps(results: Results, names: list[str], path: Path) -> None:
    """The gap against time, on the games that the short limit does not certify."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import PercentFormatter

    unit, figure = results["yardstick"], Figure((8, 4.2), layout="constrained")
    axes = figure.subplots()
    for name in names:
        if not results[key_of(NOW, name, SHORT)]["certified"]:
            new, old = (results[key_of(version, name, LONG)] for version in (NOW, RELEASE))
            times, gaps = zip(*new["trace"], (new["seconds"], _gap(new)), strict=True)
            (line,) = axes.step([t / unit for t in times], gaps, where="post", label=name)
            axes.plot(1.25 * LONG, _gap(old), "x", color=line.get_color())
    axes.plot([], [], "kx", label=f"{RELEASE}, after {LONG}")
    axes.set(xscale="log", xlim=(0.1, 1.6 * LONG), ylim=(-0.02, 1), xlabel="Time, in yardsticks")
    axes.set_ylabel("Gap: (upper − lower) / upper")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(path, dpi=110)

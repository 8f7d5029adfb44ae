"""Times krigrad, its peers and the LAPACK floor in one run, each in a process of its own.

From the root, after `cargo build --release` and `pip install -r benches/requirements.txt`:

    python benches/peers.py [--tasks nlpd ml predict] [--sizes 100x4 ...] [--chart FILE.svg]
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

# Left to itself, OpenBLAS picks its best kernels.
os.environ.pop("OPENBLAS_CORETYPE", None)
os.environ.pop("OPENBLAS_L2_SIZE", None)

import numpy as np
from contestants import FIELD, NOISE, VARIANCE, Array, Problem

BINARY = os.environ.get("KRIGRAD", "target/release/krigrad")
COLOURS = {"krigrad": "#0072b2", "floor": "#777777", "gpjax": "#d55e00", "gpytorch": "#009e73", "libkriging": "#cc79a7"}
Result = tuple[float, float | None]


def problem_of(size: str) -> Problem:
    n, d = map(int, size.split("x"))
    return Problem.draw(n, d)


def time_here(who: str, task: str, size: str) -> Result:
    """The best time after a warm-up, and the value."""
    step = next(setup for setup in FIELD[task] if setup.__name__ == who)(task, problem_of(size))
    value, start = step(), time.perf_counter()
    times: list[float] = []
    while len(times) < 2 or time.perf_counter() - start < 1.5:
        before = time.perf_counter()
        step()
        times.append(time.perf_counter() - before)
    return min(times), value


def time_peer(who: str, task: str, size: str) -> Result | None:
    command = [sys.executable, __file__, "--one", who, task, size]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        print(f"{who} left out: {done.stderr.strip()[-150:]}", file=sys.stderr)
        return None
    seconds, value = json.loads(done.stdout.splitlines()[-1])
    return seconds, value


def krigrad(*arguments: object) -> str:
    return subprocess.run([BINARY, *map(str, arguments)], stdout=subprocess.PIPE, text=True, check=True).stdout


def write(path: Path, columns: Array) -> Path:
    header = ",".join(f"x{j + 1}" for j in range(columns.shape[1]))
    np.savetxt(path, columns, "%.17g", ",", header=header, comments="")
    return path


def time_krigrad(task: str, size: str, folder: Path) -> Result:
    problem = problem_of(size)
    data = write(folder / "data.csv", np.column_stack([problem.x, problem.y]))
    kernel = f"matern52(variance={VARIANCE}, lengthscale={problem.scales.tolist()})"
    command = ["eval", data, "--json", "--kernel", kernel, "--noise", NOISE, "--trend", "zero"]
    if task != "predict":
        repeat = int(np.clip(3e10 / len(problem.y) ** 3, 6, 5000))
        summary = json.loads(krigrad(*command, "--criterion", task, "--repeat", repeat))
        return summary["seconds"], summary["value"]
    # The whole command is timed, with its reading and writing of text.
    krigrad(*command, "--out", folder / "model.json")
    new, times = write(folder / "new.csv", problem.new), []
    for _ in range(3):
        start = time.perf_counter()
        krigrad("predict", folder / "model.json", new, "--out", folder / "out.csv")
        times.append(time.perf_counter() - start)
    return min(times), float(np.loadtxt(folder / "out.csv", delimiter=",", skiprows=1)[:, -4:-2].sum(1).mean())


def race(task: str, size: str) -> dict[str, float]:
    found = {setup.__name__: time_peer(setup.__name__, task, size) for setup in FIELD[task]}
    with tempfile.TemporaryDirectory() as folder:
        results = {"krigrad": time_krigrad(task, size, Path(folder))} | {who: r for who, r in found.items() if r}
    values = [value for _, value in results.values() if value is not None]
    # GPJax adds a jitter of 1e-6, which moves a value near zero by more than any relative tolerance allows.
    if not np.allclose(values, values[0], rtol=1e-4, atol=1e-4):
        sys.exit(f"the values disagree: {results}")
    seconds = {who: seconds for who, (seconds, _) in results.items()}
    peers = [took for who, took in seconds.items() if who not in ("krigrad", "floor")]
    line = f"{task} {size} ms: " + "  ".join(f"{who} {1e3 * took:.4g}" for who, took in seconds.items())
    if peers:
        line += f" | {min(peers) / seconds['krigrad']:.1f}x the fastest peer's speed"
    if "floor" in seconds:
        line += f", {seconds['krigrad'] / seconds['floor']:.2f}x the floor's time"
    print(line, flush=True)
    return seconds


def chart(path: str, results: dict[str, dict[str, float]]) -> None:
    from matplotlib import rcParams
    from matplotlib.figure import Figure

    rcParams["svg.fonttype"] = "none"
    figure = Figure(figsize=(8, 3.4), layout="constrained")
    axes = figure.subplots()
    for place, (who, colour) in enumerate(COLOURS.items()):
        ratios = [seconds.get(who, np.nan) / seconds["krigrad"] for seconds in results.values()]
        bars = axes.bar(np.arange(len(results)) + (place - 2) * 0.17, ratios, 0.16, color=colour, label=who)
        axes.bar_label(bars, fmt=lambda ratio: f"{ratio:.{int(ratio < 10)}f}", fontsize=8)
    axes.set_xticks(range(len(results)), [size.replace("x", " × ") for size in results])
    axes.set(xlabel="rows × inputs", ylabel="time relative to krigrad", yscale="log", ylim=(0.4, None))
    axes.set_title("One leave-one-out value and gradient (lower is better)", loc="left")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(path, metadata={"Date": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--tasks", nargs="+", choices=list(FIELD), default=list(FIELD))
    parser.add_argument("--sizes", nargs="+", default=["100x4", "500x2", "500x32", "1237x5", "2000x8"])
    parser.add_argument("--chart", help="where to draw the leave-one-out results")
    parser.add_argument("--one", nargs=3, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.one:
        print(json.dumps(time_here(*args.one)))
        return
    for task in args.tasks:
        results = {size: race(task, size) for size in (["1000x4"] if task == "predict" else args.sizes)}
        if task == "nlpd" and args.chart:
            chart(args.chart, results)


if __name__ == "__main__":
    main()

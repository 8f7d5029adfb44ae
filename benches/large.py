"""Models with neighbours, beside GPBoost and MuyGPyS. From the root, after `cargo build --release`:

python benches/large.py speed [--inducing G]            one value and gradient, beside GPBoost's value alone
python benches/large.py scale ROWS ... [--inducing G]   time and memory to fit, and to predict 100,000 points
python benches/large.py real TRAIN TEST NU [PEER ...] [--inducing G]   held-out CRPS and seconds; CSV, the output last
"""

import argparse
import json
import resource
import tempfile
import time
from pathlib import Path

from peers import krigrad, write  # isort: skip  # It sets the environment for NumPy.

import large_peers
import numpy as np
from large_peers import Array
from scipy.stats import norm

KERNELS = {0.5: "matern12", 1.5: "matern32", 2.5: "matern52"}
POINTS = 100_000


def surface(rows: int) -> Array:
    """Sixty waves on the unit square, with noise. The output is the last column."""
    rng = np.random.default_rng(0)
    x = rng.random((rows, 2))
    waves = 25 * rng.standard_t(3, (60, 2))
    y = sum(np.cos(x @ wave + phase) for phase, wave in enumerate(waves)) / 30**0.5
    return np.column_stack([x, y + 0.1 * rng.standard_normal(rows)])


def tell(who: str, truth: Array, mean: Array, sd: Array, seconds: float) -> None:
    z = (truth - mean) / sd
    crps = np.mean(sd * (z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - np.pi**-0.5))
    print(f"{who:14} CRPS {crps:<8.4g} coverage {np.mean(abs(z) <= 1.96):.3f}  {seconds:.3g} s", flush=True)


def run_krigrad(train: Array, test: Array, kernel: str, criterion: str, inducing: int | None, folder: Path) -> None:
    """The time includes reading and writing the files."""
    data = write(folder / "train.csv", train)
    points = write(folder / "new.csv", test[:, :-1])
    solver = ["--neighbors", 30] + ([] if inducing is None else ["--inducing", inducing])
    start = time.perf_counter()
    krigrad("fit", data, "--kernel", kernel, "--criterion", criterion, *solver, "--out", folder / "m.json")
    krigrad("predict", folder / "m.json", points, "--out", folder / "out.csv")
    seconds = time.perf_counter() - start
    results = np.loadtxt(folder / "out.csv", delimiter=",", skiprows=1)
    tell(f"krigrad {criterion}", test[:, -1], results[:, -4], results[:, -3], seconds)


def speed(inducing: int, folder: Path) -> None:
    table = surface(20_000 if inducing else 100_000)
    value = large_peers.gpboost_value(table[:, :-1], table[:, -1], inducing)
    times = []
    for length in (0.050, 0.051, 0.052, 0.053):
        start = time.perf_counter()
        value(length)
        times.append(time.perf_counter() - start)
    print(f"gpboost, the value alone: {1e6 * min(times) / len(table):.1f} µs a row")
    command = [
        "eval",
        write(folder / "data.csv", table),
        "--json",
        "--neighbors",
        30,
        "--inducing",
        inducing,
        "--repeat",
        4,
    ]
    command += ["--kernel", "matern52(variance=1, lengthscale=0.05)", "--noise", 0.01, "--trend", "zero"]
    for criterion in ("ml", "crps"):
        seconds = json.loads(krigrad(*command, "--criterion", criterion))["seconds"]
        print(f"krigrad {criterion}: {1e6 * seconds / len(table):.1f} µs a row, {min(times) / seconds:.1f}x the speed")


def scale(sizes: list[int], inducing: int | None, folder: Path) -> None:
    for rows in sorted(sizes):
        table = surface(rows + POINTS)
        run_krigrad(table[:rows], table[rows:], "matern52", "reml", inducing, folder)
        print(f"  {rows} rows in {resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024:.0f} MB")


def real(paths: list[str], nu: float, peers: list[str], inducing: int | None, folder: Path) -> None:
    train, test = (np.loadtxt(path, delimiter=",", skiprows=1) for path in paths)
    for criterion in ("reml", "crps"):
        run_krigrad(train, test, KERNELS[nu], criterion, inducing, folder)
    for peer in peers:
        start = time.perf_counter()
        mean, sd = getattr(large_peers, peer)(train[:, :-1], train[:, -1], test[:, :-1], nu)
        tell(peer, test[:, -1], mean, sd, time.perf_counter() - start)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    tasks = parser.add_subparsers(dest="task", required=True)
    tasks.add_parser("speed")
    tasks.add_parser("scale").add_argument("rows", type=int, nargs="+")
    on_files = tasks.add_parser("real")
    on_files.add_argument("paths", nargs=2)
    on_files.add_argument("nu", type=float, choices=list(KERNELS))
    on_files.add_argument("peers", nargs="*", help="muygpys, gpboost, gpboost_vif; the last two take minutes")
    for task in tasks.choices.values():
        task.add_argument("--inducing", type=int, help="the number of inducing points; by default a fit chooses")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if args.task == "speed":
            speed(args.inducing or 0, Path(folder))
        elif args.task == "scale":
            scale(args.rows, args.inducing, Path(folder))
        else:
            real(args.paths, args.nu, args.peers, args.inducing, Path(folder))


if __name__ == "__main__":
    main()

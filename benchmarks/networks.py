"""Time the generators beside NetworkX's, and the polio study. Prints Markdown tables.

python benchmarks/networks.py
python benchmarks/networks.py --whole-study
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from statistics import median

import networkx as nx
import numpy as np
from measuring import in_fresh_process

from epilanes.spaces.generators import random_network, scale_free_network
from epilanes.spaces.geometric import radius_for, spatial_network

PEOPLE, REPEATS = 100_000, 3

Generate = Callable[[int, int, np.random.Generator], object]
GENERATORS: dict[str, tuple[Generate, Generate]] = {
    "scale-free": (
        scale_free_network,
        lambda size, degree, _: nx.barabasi_albert_graph(size, degree // 2, seed=1),
    ),
    "random": (
        random_network,
        lambda size, degree, _: nx.fast_gnp_random_graph(size, degree / (size - 1), seed=1),
    ),
    "all-in-range": (
        lambda size, degree, rng: spatial_network(rng.random((size, 2)), size, degree, 0, rng),
        lambda size, degree, _: nx.random_geometric_graph(size, radius_for(size, degree), seed=1),
    ),
}


def seconds_to_build(kind: str, maker: int, degree: int) -> float:
    """Build one network, after a small one that loads the code."""
    generate, rng = GENERATORS[kind][maker], np.random.default_rng(1)
    generate(500, degree, rng)
    start = time.perf_counter()
    generate(PEOPLE, degree, rng)
    return time.perf_counter() - start


def seconds_for_study(*flags: str) -> float:
    """From the command to its report, with compiled code on disk."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "epilanes", "study", "polio-networks", "--out", folder]
        start = time.perf_counter()
        subprocess.run([*command, *flags], check=True, capture_output=True)
        return time.perf_counter() - start


def main() -> None:
    """The two packages take turns, each in a fresh process."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--whole-study", action="store_true", help="not only its quick run")
    options = parser.parse_args()

    print("| Network | Mean degree | epilanes (s) | NetworkX (s) | NetworkX ÷ epilanes |")
    print("|---|--:|--:|--:|--:|")
    for kind, degree in [*((kind, 10) for kind in GENERATORS), ("scale-free", 100)]:
        turns = [
            [in_fresh_process(seconds_to_build, kind, maker, degree) for maker in (0, 1)]
            for _ in range(REPEATS)
        ]
        ours, theirs = map(median, zip(*turns, strict=True))
        print(f"| {kind} | {degree} | {ours:.3f} | {theirs:.2f} | {theirs / ours:.0f} |")

    seconds_for_study("--quick", "--set", "population.size=1000", "--set", "days=50")
    print(f"\nThe polio study, quick: {seconds_for_study('--quick'):.0f} s")
    if options.whole_study:
        print(f"The polio study, whole: {seconds_for_study():.0f} s")


if __name__ == "__main__":
    main()

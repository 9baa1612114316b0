"""How time grows with the number of places, on both engines. Prints a Markdown table.

python benchmarks/places.py
"""

import time

import numpy as np
from measuring import in_fresh_process

from epilanes import abm

AGENTS_IN_EACH = 10_000


def seconds(engine: str, count: int) -> float:
    """For the preset regions-tanzania, with places scattered at random, and all coupled."""

    def run(count: int) -> float:
        points = np.random.default_rng(1).uniform((-11, 30), (-1, 40), (count, 2))
        places = {
            f"place {number}": {"population": 1, "latitude": north, "longitude": east}
            for number, (north, east) in enumerate(points.tolist())
        }
        changes = {"space.places": places, "population.size": AGENTS_IN_EACH * count}
        start = time.perf_counter()
        abm.run("regions-tanzania", engine=engine, **changes)
        return time.perf_counter() - start

    run(1)  # loads the code and the country
    return min(run(count) for _ in range(3 if count < 50 else 1))


def main() -> None:
    """Each in a fresh process."""
    print("| Places | Cohort engine (s) | For each place (s) | Agents (s) | For each place (s) |")
    print("|--:|--:|--:|--:|--:|")
    for count in (1, 10, 25, 50, 100):
        times = [in_fresh_process(seconds, engine, count) for engine in ("cohort", "agents")]
        cells = " | ".join(f"{each:.2f} | {each / count:.3f}" for each in times)
        print(f"| {count} | {cells} |", flush=True)


if __name__ == "__main__":
    main()

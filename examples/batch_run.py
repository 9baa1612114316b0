"""Show how vaccine coverage changes a village's outbreak, using Mesa's own batch runner.

Each level of coverage is run with the same 20 replicates, and so with common random numbers.
"""

import mesa
import pandas as pd

from epilanes import abm

if __name__ == "__main__":
    rows = mesa.batch_run(
        abm.EpidemicModel,
        {
            "config": "village-mkole",
            "replicate": range(20),
            "seeding.infections": 5,
            "vaccination.initial_coverage": [0, 0.5, 1],
        },
    )
    by_coverage = pd.DataFrame(rows).groupby("vaccination.initial_coverage")
    print(by_coverage[["attack_rate", "peak_infectious", "doses"]].mean())

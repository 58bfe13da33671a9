"""How often the subspace search names a known cycle, and how often it links unlinked series.

python -m tests.benchmarks.subspace_calibration [DRAWS]
"""

import sys
from itertools import product

import numpy as np

from tests.tsdep_core.subspaces import simulations
from tsdep_core.subspaces.linked import find_link
from tsdep_core.subspaces.pair import build_pair
from tsdep_core.subspaces.settings import SubspaceSettings

SETTINGS = SubspaceSettings()
# Far from the seeds of the tests.
FIRST_SEED = 1000


def searches(draw_pair, draws):
    for seed in range(FIRST_SEED, FIRST_SEED + draws):
        yield find_link(build_pair(*draw_pair(np.random.default_rng(seed)), SETTINGS), SETTINGS)


def main(draws):
    print("Linked pairs: best pair names the cycle, highest score names it, p < 0.05")
    cycles = (simulations.wandering_cycle, simulations.steady_cycle)
    for cycle, noise in product(cycles, (0.2, 1.0)):
        outcomes = [
            (
                search.driver_components == simulations.FED_COMPONENTS,
                search.scores.driver_subsets[search.scores.highest(search.scores.score)[1]]
                == simulations.FED_COMPONENTS,
                search.p_value < 0.05,
            )
            for search in searches(lambda r, c=cycle, n=noise: simulations.fed_pair(r, c, n), draws)
        ]
        print(f"  {cycle.__name__}, noise {noise}: {np.mean(outcomes, axis=0)}", flush=True)
    print("Unlinked pairs: p < 0.05")
    for name, draw in simulations.UNLINKED.items():
        found = searches(lambda r, draw=draw: (draw(r), draw(r)), draws)
        print(f"  {name}: {np.mean([search.p_value < 0.05 for search in found]):.2f}", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)

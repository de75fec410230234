"""Times one peer on the long run of a chain that it has already read. Prints its seconds and its value."""

import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

# The sweeps end when the probabilities change by less than this in all, which leaves a label 12 digits.
SETTLED = 1e-12


def scipy_sweeps(folder: Path) -> Callable[[], float]:
    from scipy import sparse
    from scipy.sparse.linalg import spsolve_triangular

    sources, targets, rates = np.loadtxt(folder / "prism.tra", skiprows=1, unpack=True)
    premium = [int(line.partition(":")[0]) for line in (folder / "prism.lab").read_text().splitlines()[1:]]
    inflows = sparse.csr_array((rates, (targets.astype(np.int32), sources.astype(np.int32))))

    def solve() -> float:
        # With a unit diagonal and stored by columns, the triangles are solved without being copied or scaled.
        shares = sparse.diags_array(1 / inflows.sum(axis=0)) @ inflows
        below, above = sparse.tril(shares, -1, format="csc"), sparse.triu(shares, 1, format="csc")
        identity = sparse.eye_array(shares.shape[0], format="csc")
        forward, backward = identity - below, identity - above
        weights = np.zeros(shares.shape[0])
        inflow = weights.copy()
        inflow[0] = 1
        while True:
            halfway = spsolve_triangular(forward, inflow, unit_diagonal=True, overwrite_A=True)
            swept = spsolve_triangular(backward, below @ halfway, lower=False, unit_diagonal=True, overwrite_A=True)
            swept /= swept.sum()
            if np.abs(swept - weights).sum() < SETTLED:
                return float(swept[premium].sum())
            weights, inflow = swept, above @ swept

    return solve


def storm(folder: Path) -> Callable[[], float]:
    import stormpy

    model = stormpy.build_model_from_explicit(str(folder / "storm.tra"), str(folder / "storm.lab"))
    (formula,) = stormpy.parse_properties('LRA=? ["premium"]')
    return lambda: float(stormpy.model_checking(model, formula, only_initial_states=True).get_value(0))


def main() -> None:
    solve = {"scipy": scipy_sweeps, "stormpy": storm}[sys.argv[1]](Path(sys.argv[2]))
    start = time.perf_counter()
    value = solve()
    print(time.perf_counter() - start, repr(value))


if __name__ == "__main__":
    main()

"""Reconstruct a network with graph-tool. Runs in that peer's own environment.

    python description_length.py STATES.npy START

The states have a row for each step of parallel updates. START is "empty", as in graph-tool's
manual, or "least squares". The answer is one line of JSON.
"""

import json
import sys
import time
import warnings

import numpy as np

CALLS, SWEEPS = 10, 10  # as in the manual
SETTLED = 1.0  # nats: stop once a call shortens the description by less


def main() -> None:
    warnings.simplefilter("ignore")  # about drawing, which is not installed
    import graph_tool.all as gt

    gt.openmp_set_num_threads(1)
    gt.seed_rng(0)
    np.random.seed(0)  # noqa: NPY002 (graph-tool draws from NumPy's global generator too)
    states, start = np.load(sys.argv[1]).astype(np.int32), {}
    steps, n = states.shape
    began = time.process_time()
    if sys.argv[2] == "least squares":
        inputs = np.column_stack([states[:-1], np.ones(steps - 1)])
        slopes = np.linalg.lstsq(inputs, states[1:], rcond=None)[0][:n]
        clear = (np.abs(slopes) > 2 / np.sqrt(steps)) & ~np.eye(n, dtype=bool)
        graph = gt.Graph(n, directed=True)
        graph.add_edge_list(np.argwhere(clear))
        weights = graph.new_ep("double")
        weights.a = slopes[clear]
        start = {"g": graph, "x": weights}
    state = gt.IsingGlauberBlockState(states.T.copy(), directed=True, self_loops=False, **start)
    for call in range(CALLS):
        change = state.mcmc_sweep(beta=np.inf, niter=SWEEPS)[0]
        if call and abs(change) < SETTLED:
            break
    answer = {
        "seconds": time.process_time() - began,
        "edges": state.get_graph().get_edges().tolist(),  # (source, target)
    }
    print(json.dumps(answer))


if __name__ == "__main__":
    main()

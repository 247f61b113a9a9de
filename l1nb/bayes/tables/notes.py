"""What was allowed for in a table, and what remains doubtful, in plain sentences."""

from collections.abc import Iterator

import numpy as np

from l1nb.bayes.tables.continuous import Continuous
from l1nb.bayes.tables.model import Model
from l1nb.results.network import Network

_BACKGROUNDS = {
    "subjects": "Baselines differ between subjects (by about {size:.2f}), and were allowed for.",
    "trials": "Baselines differ between trials (by about {size:.2f}), and were allowed for.",
    "course": "A time course (of size about {size:.2f}) repeats in each trial or subject, and was "
    "allowed for.",
    "drift": "The external fields drift (by about {size:.2f}, over some {rows:,.0f} rows), and "
    "that was allowed for.",
}
_SHARED = {
    "subjects": "part of each subject's baseline",
    "trials": "part of each trial's baseline",
    "course": "part of a time course",
    "drift": "part of their drift",
    "rhythm": "the timing of a rhythm",
}
_NUMBERS = ("One", "Two", "Three", "Four", "Five", "Six", "Seven", "Eight")
_FEWEST_PAIRS = 12  # Among fewer than four units, it is no surprise if all act on all.


def allowed_for(model: Model | None, continuous: Continuous | None) -> Iterator[str]:
    """A sentence for each way in which the fit goes beyond the plain model."""
    if model:
        yield from _blocks(model)
        if count := model.table.covariates.shape[1]:
            were = "covariates were" if count > 1 else "covariate was"
            yield f"{_count(count)} {were} allowed for."
        if missing := np.mean(model.table.states == 0):
            yield (
                f"{missing:.1%} of the values are missing. Where one was needed as an input, its "
                "expected value was used."
            )
    signals = (model.loadings.shape[1] if model else 0) + (continuous.signals if continuous else 0)
    if signals == 1:
        yield "One hidden signal drives many units, and was allowed for."
    elif signals:
        yield f"{_count(signals)} hidden signals drive many units, and were allowed for."
    if continuous:
        yield (
            f"The units change in continuous time, with about {continuous.rate:#.2g} updates each "
            "between two rows. The couplings are those of Glauber dynamics, for direct bonds."
        )
        if continuous.signals or (model and model.has_background):
            yield "With a background as well, they may come out about a fifth too small."


def doubts(network: Network, model: Model | None, continuous: Continuous | None) -> Iterator[str]:
    """A sentence for each reason not to trust the list of edges."""
    if continuous and continuous.too_long:
        yield (
            "The rows are too far apart in time for a table of this length: bonds will be missed, "
            "and some edges may be indirect paths. Look more often, or record for longer. Many "
            "fast hidden signals look the same: if the units do update all at once, set dynamics "
            "to 'parallel'."
        )
    if model and not continuous and model.unexplained_patterns(1).size:
        yield (
            "The units change together within a row in more ways than could be allowed for, so the "
            "list may hold more false edges than fdr says. There may be many hidden signals, or "
            "the rows may be too far apart in time for influences to be seen one by one."
        )
    if model and model.many_move_as_one:
        yield (
            "Many units move almost as one. So strong a signal cannot be removed entirely, and "
            "edges among those units may be false. Keep one unit of each such group."
        )
    n = np.count_nonzero(network.probability.any(axis=1))
    pairs, listed = n * (n - 1), len(network._edge_indices(0.1)[0])
    if pairs >= _FEWEST_PAIRS and listed > pairs / 2:
        yield (
            f"Most pairs are listed: {listed:,} of {pairs:,}. With measured values cut in two, or "
            "with units that were not recorded, nearly every unit helps to predict every other. "
            "Rank the edges by the size of their couplings, and try the shifted control."
        )


def _blocks(model: Model) -> Iterator[str]:
    variances = model.variances.mean(axis=0)
    spacings = np.array([block.time_scale for block in model.blocks])
    for kind, sentence in _BACKGROUNDS.items():
        parts = variances * [block.kind == kind for block in model.blocks]
        if parts.any():
            # Between two knots a hat is below 1: on average, a curve has 2/3 of its variance.
            size = np.sqrt(parts @ np.where(spacings > 1, 2 / 3, 1))
            rows = np.exp(np.average(np.log(spacings), weights=parts))
            yield sentence.format(size=size, rows=float(f"{rows:.1g}"))
    used = [block for k, block in enumerate(model.blocks) if variances[k] or k in model.shared]
    if rhythms := [f"{block.time_scale:,.0f}" for block in used if block.kind == "rhythm"]:
        periods = " rows, and every ".join(dict.fromkeys(rhythms))
        yield f"The units rise and fall every {periods} rows or so, and that was allowed for."
    for kind in dict.fromkeys(model.blocks[k].kind for k in model.shared):
        yield f"Many units share {_SHARED[kind]}, and that was allowed for."


def _count(number: int) -> str:
    return _NUMBERS[number - 1] if number <= len(_NUMBERS) else str(number)

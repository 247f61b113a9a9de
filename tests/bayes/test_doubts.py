import warnings

import numpy as np
import pytest

import l1nb
from l1nb._util.checks import DoubtfulNetworkWarning


@pytest.mark.parametrize("kind", ["updates", "flips"])
def test_changing_fields_get_a_warning_and_steady_ones_do_not(observed, kind):
    with warnings.catch_warnings(action="error", category=DoubtfulNetworkWarning):
        assert l1nb.infer(observed[kind]).notes == ()
    rng = np.random.default_rng(0)
    runs = [
        l1nb.simulate(observed["J"], 150, fields=h, seed=0) for h in rng.normal(0, 0.6, (4, 12))
    ]
    spins, values = (
        np.concatenate([getattr(r, part) for r in runs]) for part in ("spins", "values")
    )
    history = l1nb.Updates(runs[0].initial, spins, values)
    with pytest.warns(DoubtfulNetworkWarning, match="fields plainly change"):
        network = l1nb.infer(history if kind == "updates" else history.flips())
    assert "fields plainly change" in network.notes[0]

# %% [markdown]
# # Who acts on whom?
#
# You can watch the units of a network switch on and off: neurons that fire, genes that are
# expressed, prices that rise and fall. You cannot see the wiring. Can you work it out from the
# activity alone?
#
# Correlations will not do, since two units also move together when a third drives them both. The
# **inverse Ising problem** asks instead for the couplings of a model that best predict each unit's
# next state from the present states of all the others.
#
# With a short recording, that fit gives every pair some coupling, and most of them are noise. An
# **L1 penalty** on the couplings sets the doubtful ones to exactly zero.
# [Zeng, Hertz and Roudi (2012)](https://arxiv.org/abs/1211.3671) studied how this pruning works
# in a network far from equilibrium. This book derives their method, recomputes all their figures,
# and says what holds.

# %% tags=["hide-input"]
import numpy as np

import l1nb
from l1nb.paper.display.overview import draw_overview
from l1nb.paper.display.page import say, setup, show

setup()

rng = np.random.default_rng(0)
J = l1nb.diluted_sk(40, 5, 2**-0.5, seed=rng)  # the hidden network
history = l1nb.simulate(J, 200, seed=rng)  # all that we may see
unpenalised = l1nb.fit(history, penalty=0)
pruned = l1nb.fit(history, penalty=30)

show(
    draw_overview(J, history, unpenalised, pruned),
    """A hidden network (a) drives the spins (b). Maximum likelihood (c) buries its bonds in noise,
    and the L1 penalty (d) clears most of the noise away. In each matrix, row $i$ and column $j$
    show how spin $j$ acts on spin $i$.""",
    alt="""Four panels: a sparse matrix of true couplings; the spins flipping over time; a fitted
    matrix that is noisy everywhere; and a sparse fitted matrix that resembles the true one.""",
)

# %% tags=["remove-input"]
present, kept = J != 0, pruned.couplings != 0
say(f"""
    This network has {present.sum()} bonds. Maximum likelihood reports
    {(unpenalised.couplings != 0).sum()}. The penalty leaves {kept.sum()}, of which
    {(kept & present).sum()} are real. **[Prune it yourself in the
    explorer](04_results.ipynb#the-explorer).**
""")

# %% [markdown]
# ## The answer: a partial replication
#
# The paper's main result holds. Exact L1 learning tells true bonds from absent ones clearly better
# than a cut on the size of the unpenalised couplings. The paper's best approximation comes between
# the two, and the penalty helps more when the couplings are stronger.
#
# Several of its numbers and side remarks do not. A shortcut that it calls safe, averaging over all
# times rather than over a spin's own updates, causes most of that approximation's extra error. A
# variant that it rejects does as well as the one that it keeps. And the data lengths meant to make
# three coupling strengths equally hard do not do so for us.
#
# The paper shows one random network, and we repeat each experiment on many. The
# [verdict](verdict.ipynb) sets its values beside ours, claim by claim.
#
# ## How to read this book
#
# You need some probability and linear algebra, and enough Python to read NumPy. Each chapter
# stands by itself, and one [table](reference/notation.md) lists the symbols.
#
# | To | Read |
# |---|---|
# | Learn the method | [1. Dynamics](01_dynamics.ipynb), [2. Exact learning](02_exact_learning.ipynb), [3. Quadratic expansion](03_quadratic_expansion.ipynb) |
# | Check the paper | [4. Results](04_results.ipynb), [5. Coupling strength](05_coupling_strength.ipynb), the [verdict](verdict.ipynb) |
# | Find an unknown network | [6. Without the answer](06_without_the_answer.ipynb), [7. Your own data](07_your_own_data.ipynb), [8. Spike trains](08_spike_trains.ipynb) |
# | Use the `l1nb` package | The [API](reference/api.md), the [file formats](reference/files.md), its [accuracy](reference/accuracy.md) and [speed](reference/performance.md) |
#
# ## How to run it
#
# Every chapter is a notebook that computes its own figures and numbers. In a clone of the
# repository, with Python 3.11 or later and make:
#
# ```bash
# make lab    # open the chapters in JupyterLab
# make book   # run them all and build this site
# make test   # check the code and the outputs
# ```
#
# The first of these that you run installs what is needed, in the folder `.venv`. Near its top,
# each chapter has one cell of parameters: change the size of the network or the seed, and run all
# cells.
#
# A notebook saved with the download button of its page runs in any folder, once
# `pip install .` in the clone has installed the package.

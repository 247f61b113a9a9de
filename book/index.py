# %% [markdown]
# # Who acts on whom?
#
# You can watch the units of a network switch on and off: neurons that fire, genes that are
# expressed, prices that rise and fall. You cannot see the wiring. Can you work it out from the
# activity alone?
#
# Correlations will not do, since two units also move together when a third drives them both. The
# **inverse Ising problem** takes another approach. It treats each unit as a **spin**, which is
# either up or down, and gives each pair a **coupling**, which says how strongly one acts on the
# other. Then it looks for the couplings that best predict each spin's next state.
#
# In many networks most couplings are zero; the others are the **bonds**. But a fit to a short
# recording gives every pair some coupling, and most of these are noise. An **L1 penalty** charges
# for the size of each coupling, and so sets the doubtful ones to exactly zero.
#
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

# %% tags=["remove-input"]
show(
    draw_overview(J, history, unpenalised, pruned),
    """A hidden network (a) drives the spins (b). The best fit with no penalty (c) buries the bonds
    in noise. The L1 penalty (d) removes most of the noise, but it also shrinks the bonds. Row $i$
    and column $j$ of a matrix show how spin $j$ acts on spin $i$. All three share one linear colour
    scale, and every coupling that is not zero has an outline.""",
    alt="""Four panels: a sparse matrix of true couplings; the spins flipping over time; a fitted
    matrix that is noisy everywhere; and a sparse fitted matrix like the true one, but paler.""",
)

true, kept = J != 0, pruned.couplings != 0
say(f"""
    This network has {true.sum()} bonds. The fit with no penalty has
    {np.count_nonzero(unpenalised.couplings):,}. The penalty leaves {kept.sum()}, of which
    {(kept & true).sum()} are true. **[Prune it yourself in the
    explorer](04_results.ipynb#the-explorer).**
""")

# %% [markdown]
# ## The answer: a partial replication
#
# The paper's main result holds. The L1 penalty tells true bonds from absent ones clearly better
# than the obvious method, which is to fit with no penalty and keep the largest couplings. The
# paper's best approximation to L1 comes between the two. The penalty's advantage is greater when
# the bonds are stronger.
#
# Several of the paper's numbers and side remarks do not hold. It simplifies an average in a way
# that it calls safe, but we find that this causes most of the approximation's extra error. It
# rejects a variant that we find to be as good as the one it keeps. And it chooses three lengths of
# recording to make three problems equally hard, which for us they are not.
#
# The paper shows one random network, and we repeat each experiment on many. The
# [verdict](verdict.ipynb#the-main-conclusions) sets the paper's results beside ours.
#
# ## How to read this book
#
# You need some probability and linear algebra, and enough Python to read NumPy. Each chapter says
# which earlier ones it needs, and one [table](reference/notation.md) lists the symbols and terms.
#
# | To | Read |
# |---|---|
# | Learn the method | [1. Dynamics](01_dynamics.ipynb), [2. Exact learning](02_exact_learning.ipynb), [3. Quadratic expansion](03_quadratic_expansion.ipynb) |
# | Check the paper | [4. Results](04_results.ipynb), [5. Coupling strength](05_coupling_strength.ipynb), the [verdict](verdict.ipynb) |
# | Find an unknown network | [6. Without the answer](06_without_the_answer.ipynb), [7. Your own data](07_your_own_data.ipynb), [8. Spike trains](08_spike_trains.ipynb) |
# | See it tried on real data | [9. A real recording](09_a_real_recording.ipynb) |
# | Use the `l1nb` package | The [API](reference/api.md), the [file formats](reference/files.md), its [accuracy](reference/accuracy.md), its limits on [real recordings](reference/observation.md), its [speed](reference/performance.md) and its [code](reference/developing.md) |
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
# The first of these that you run installs what is needed, in the folder `.venv`.
#
# Each chapter says how long it takes on two cores. The very first run takes longer, because it
# compiles the package's inner loops. Near the top of each chapter is one cell of parameters: change
# the size of the network or the seed, and run all cells.
#
# You can also save a notebook with the download button of its page. It will run in any folder, once
# you have installed the package with `pip install .` in the clone.

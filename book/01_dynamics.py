# %% [markdown]
# # 1. Dynamics
#
# This book works backwards, from a record of activity to the network that made it. First we need
# to go forwards: given the network, what does the activity look like?
#
# This chapter builds the network, sets it in motion, and checks the simulator against a system
# small enough to solve exactly. It ends by showing that the motion never reaches equilibrium,
# which is why the later chapters learn from the *order* of events.
#
# It covers section 2 of [Zeng, Hertz and Roudi (2012)](https://arxiv.org/abs/1211.3671). You need
# basic probability and some NumPy. Symbols are in the [notation table](reference/notation.md).

# %%
import numpy as np
from scipy.linalg import expm

import l1nb
from l1nb.paper.display import diagrams, style
from l1nb.paper.display.page import say, setup, show, table
from l1nb.paper.replication import claim_evidence, master_equation

setup()

# %% [markdown]
# These are the paper's parameters. Change them and run all cells to see another case.

# %% tags=["parameters"]
N = 40  # spins
c = 5  # mean number of inputs to a spin
g = 1 / np.sqrt(2)  # coupling strength
T = 200  # updates per spin
seed = 0

# %% [markdown]
# ## The network
#
# A **spin** is a unit with two states, $s_i = \pm 1$: a neuron that fires or is silent, a gene
# that is on or off. The **coupling** $J_{ij}$ says how spin $j$ acts on spin $i$. A positive
# coupling urges $i$ to copy $j$, and a negative one to do the opposite.
#
# In the paper's network each coupling is drawn independently:
#
# $$
# J_{ij} = \begin{cases}
# +g/\sqrt{c} & \text{with probability } c/2N, \\
# -g/\sqrt{c} & \text{with probability } c/2N, \\
# 0 & \text{otherwise.}
# \end{cases} \tag{1.1}
# $$
#
# A coupling that is not zero is a **bond**, and no spin has a bond to itself. The network is
# **diluted**, since most bonds are absent, and **asymmetric**, since $J_{ij}$ tells us nothing
# about $J_{ji}$. It is a sparse, directed relative of the Sherrington-Kirkpatrick (SK) spin glass.
#
# We expect about $c(N-1)$ bonds, and only a share $c/N$ of them to have a bond coming back.

# %%
rng = np.random.default_rng(seed)
J = l1nb.diluted_sk(N, c, g, seed=rng)

bonds = J != 0
print(f"bonds: {bonds.sum()} (expected {c * (N - 1)})")
print(f"positive: {np.sum(J > 0)}, negative: {np.sum(J < 0)}, of size {np.abs(J).max():.3f}")
print(f"share with a bond coming back: {bonds.T[bonds].mean():.2f} (expected {c / N:.2f})")

# %% tags=["hide-input"]
spin = int(np.abs(bonds.sum(axis=1) - c).argmin())  # one with a typical number of inputs
fig, (left, right) = style.figure(1, 2, height=3.2)
diagrams.draw_network(left, J, spin)
left.set(title="(a) As a graph")
right.axhspan(spin - 0.5, spin + 0.5, color=style.GREY, alpha=0.35, linewidth=0)
right.plot(*np.nonzero(J.T > 0), "s", color=style.RED, ms=100 / N, label="$J_{ij} > 0$")
right.plot(*np.nonzero(J.T < 0), "o", color=style.BLUE, mfc="w", ms=120 / N, label="$J_{ij} < 0$")
right.set(xlabel="source $j$", ylabel="target $i$", title="(b) As a matrix", aspect="equal")
right.set(xlim=(-1, N), ylim=(N, -1))
right.grid(False)
style.legend(fig, columns=2)
show(
    fig,
    f"""The network. The inputs of spin {spin}, drawn as arrows in (a), are the shaded row of the
    matrix in (b). The rest of the book is about recovering this matrix.""",
    alt="""Spins on a circle joined by many faint lines, with a few arrows into one spin, beside a
    mostly empty square matrix with scattered positive and negative entries.""",
    number="1.1",
)

# %% [markdown]
# ## The update rule
#
# Spin $i$ feels a **total field**, the sum of its own bias $h_i$ and its inputs:
#
# $$
# H_i = h_i + \sum_j J_{ij} s_j. \tag{1.2}
# $$
#
# The bias is also called the external field, and in the code it is `fields`. We take $h_i = 0$.
#
# The sum has about $c$ terms of size $g/\sqrt{c}$ and random sign, so a typical total field is
# about $g$, whatever the size of the network.
#
# Each spin has a clock that ticks at random moments, at a mean rate $\gamma_0$: a **Poisson
# clock**. We measure time so that $\gamma_0 = 1$. At each tick the spin is **updated**. It forgets
# its value and draws a new one, $s_i'$, with probability
#
# $$
# p(s_i' \mid \mathbf{s}) = \frac{1 + s_i' \tanh H_i}{2}. \tag{1.3}
# $$
#
# These are the dynamics of [Glauber (1963)](https://doi.org/10.1063/1.1703954), and they take only
# a few lines.


# %%
def glauber(J, state, duration, rng):
    """Yield (time, spin, new value) for each update, with one Poisson clock per spin."""
    state = np.array(state)
    next_tick = rng.exponential(size=len(J))
    while (time := next_tick.min()) < duration:
        i = next_tick.argmin()
        H = J[i] @ state
        state[i] = 1 if rng.random() < (1 + np.tanh(H)) / 2 else -1
        yield time, i, state[i]
        next_tick[i] += rng.exponential()


# %% [markdown]
# `l1nb.simulate` does the same in compiled code, after a burn-in that lets the network forget how
# it started. It returns a **history**: the first state, and then who was updated and to what
# value. Any later state can be rebuilt from those.

# %%
history = l1nb.simulate(J, T, scheme="poisson", seed=rng)

print(history)
print("times: ", history.times[:6].round(3))
print("spins: ", history.spins[:6])
print("values:", history.values[:6])

# %% [markdown]
# Let us replay the history and note the field at each update. By Eq. (1.3), the share of updates
# that end with the spin up should be $(1 + \tanh H)/2$.

# %%
state, felt = history.initial.copy(), []
for i, value in zip(history.spins, history.values, strict=True):
    felt.append(J[i] @ state)
    state[i] = value

levels, level, counts = np.unique(np.round(felt, 9), return_inverse=True, return_counts=True)
share_up = np.bincount(level, history.values > 0) / counts
common = counts >= 50
print(f"spread of the field: {np.std(felt):.2f} (g = {g:.2f})")
print("measured: ", share_up[common].round(2))
print("Eq. (1.3):", ((1 + np.tanh(levels[common])) / 2).round(2))

# %% tags=["hide-input"]
fig, (left, right) = style.figure(1, 2, height=3.1)
H = np.linspace(-1, 1, 200) * (np.abs(levels).max() + 0.1)
left.plot(H, (1 + np.tanh(H)) / 2, color=style.GREY, label="Eq. (1.3)")
left.plot(levels[common], share_up[common], "s", color=style.BLACK, ms=4, label="simulation")
left.set(xlabel="total field $H_i$", ylabel="probability of $+1$", title="(a) The rule")
diagrams.draw_history(right, history, spins=4, duration=10)
right.set(title="(b) Four spins")
style.legend(fig, columns=2)
show(
    fig,
    """(a) The field tilts a coin, but does not decide it. (b) The start of the history. The open
    circles are updates that leave the spin as it was.""",
    alt="""Simulated points lie on an S-shaped curve. Beside it, four step-like traces carry filled
    circles where they jump and open circles where they do not.""",
    number="1.2",
)

# %% tags=["remove-input"]
say(f"""**An update need not be a flip.** Here only
{len(history.flips().spins) / len(history.spins):.0%} of the updates change the spin. The paper
assumes that we see all of them, even those that leave no trace in the state.
[Chapter 7](07_your_own_data.ipynb) drops that assumption.""")

# %% [markdown]
# ## The master equation
#
# A history is one random path. To describe all paths at once, we follow the probability
# $p(\mathbf{s}, t)$ of each state $\mathbf{s} = (s_1, \dots, s_N)$.
#
# Spin $i$ flips when its clock ticks and Eq. (1.3) picks $-s_i$. So its **flip rate** is
#
# $$
# w_i(\mathbf{s}) = \frac{\gamma_0}{2} \left(1 - s_i \tanh H_i\right). \tag{1.4}
# $$
#
# Write $\mathbf{s}^i$ for the state $\mathbf{s}$ with spin $i$ flipped. A state gains probability
# from these $N$ neighbours and loses it to them, and the **master equation** keeps the account:
#
# $$
# \begin{aligned}
# \frac{d p(\mathbf{s})}{dt} = \sum_i \big[ & w_i(\mathbf{s}^i)\, p(\mathbf{s}^i) \\
# & - w_i(\mathbf{s})\, p(\mathbf{s}) \big].
# \end{aligned} \tag{1.5}
# $$
#
# This is a linear equation, $d\mathbf{p}/dt = W \mathbf{p}$, solved by
# $\mathbf{p}(t) = e^{Wt} \mathbf{p}(0)$. But $W$ has $2^N$ rows, about $10^{12}$ for the paper's 40
# spins, so we try it on three.
#
# Our three spins play a game that cannot end. The second copies the first, the third copies the
# second, and the first *opposes* the third. No state satisfies them all.

# %%
ring = np.array([[0, 0, -1.0], [1, 0, 0], [0, 1, 0]])
W = master_equation.rate_matrix(ring)  # W[b, a] is the rate of jumps from state a to state b

times = np.linspace(0, 6, 13)
all_up = np.eye(8)[master_equation.state_index([1, 1, 1])]
exact = np.array([expm(W * t) @ all_up for t in times])

# %% [markdown]
# Now we run `glauber` many times from the same start, and count how often it is in each state.
# With 2,000 runs, a share has a standard error of about 0.01.

# %%
runs = 2000
paths = np.ones((runs, len(times), 3))
for path in paths:
    for time, i, value in glauber(ring, [1, 1, 1], times[-1], rng):
        path[times > time, i] = value

counted = (master_equation.state_index(paths)[..., None] == np.arange(8)).mean(axis=0)
print("exact p(t = 1):  ", exact[2].round(2))
print("counted p(t = 1):", counted[2].round(2))
print(f"largest difference at any time: {np.abs(counted - exact).max():.3f}")

# %% tags=["hide-input"]
fig, (left, right) = style.figure(1, 2, height=3.2)
diagrams.draw_cube(left, W, full=W.max())
left.set(title="(a) The flip rates")
fine = np.linspace(0, times[-1], 100)
curves = np.array([expm(W * t) @ all_up for t in fine])
for index, name, colour, marker in [
    (7, "↑↑↑", style.BLACK, "o"),
    (6, "↓↑↑", style.ORANGE, "s"),
    (4, "↓↓↑", style.BLUE, "^"),
    (5, "↑↓↑", style.PURPLE, "x"),
]:
    right.plot(fine, curves[:, index], color=colour, linewidth=1)
    right.plot(times, counted[:, index], marker, color=colour, ms=4, label=name)
right.set(xlabel="time $t$", ylabel="probability", title="(b) The solution")
right.legend(title="state")
show(
    fig,
    """The master equation of three spins. (a) The states are the corners of a cube, and a flip
    moves along an edge; thicker arrows are faster. (b) Starting from all up, the exact solution
    (lines) and the share of simulated runs (symbols) agree, and both settle.""",
    alt="""A cube of eight states with a thick and a thin arrow along each edge. Beside it, four
    probabilities level off with time, with simulated points lying on the exact curves.""",
    number="1.3",
)

# %% [markdown]
# The probabilities settle into a **stationary state**, with $W\mathbf{p} = 0$. The spins keep
# flipping; it is only their statistics that stop changing.
#
# Every flip rate is positive, so any state can be reached from any other. A finite network
# therefore has exactly one stationary state, and approaches it from every start.
#
# ## Two ways to keep time
#
# The paper does not simulate $N$ clocks. At each step it updates **one random spin**, and counts
# the step as a time $1/N$. After $L$ steps, each spin has had $T = L/N$ updates on average.
#
# This shortcut loses less than it seems to. A Poisson clock has no memory, so whatever has
# happened so far, each spin is equally likely to tick next. The *sequence* of updates thus has
# exactly the same distribution in both schemes, and only the waits between them differ.
#
# We test this on a network of six spins, whose 64 stationary probabilities we can compute. Both
# schemes should reproduce them.

# %%
small = l1nb.diluted_sk(6, 3, g, seed=rng)
biases = np.linspace(-0.3, 0.3, 6)  # so that a state and its mirror image differ
p = master_equation.stationary(master_equation.rate_matrix(small, biases))

seen = {}
for scheme in ("random-site", "poisson"):
    run = l1nb.simulate(small, 100_000, fields=biases, scheme=scheme, seed=rng)
    stays = None if run.times is None else np.diff(run.times)  # the time spent in each state
    spent = np.bincount(master_equation.visited(run)[:-1], stays, minlength=64)
    seen[scheme] = spent / spent.sum()
    print(f"{scheme}: {np.abs(seen[scheme] - p).sum() / 2:.1%} of the probability is misplaced")

# %% tags=["hide-input"]
fig, (left, right) = style.figure(1, 2, height=2.9)
left.plot(np.arange(41) / N, np.arange(41), ".", color=style.BLUE, label="one random spin a step")
left.plot(history.times[:40], np.arange(1, 41), "x", color=style.ORANGE, label="Poisson clocks")
left.set(xlabel="time $t$", ylabel="updates so far", title="(a) Different times")
right.loglog(np.sort(p), np.sort(p), color=style.GREY, linewidth=0.8)
right.loglog(p, seen["poisson"], "x", color=style.ORANGE)
right.loglog(p, seen["random-site"], ".", color=style.BLUE, ms=3)
right.minorticks_off()
right.set(xlim=(min(1e-3, p.min() / 2), 2 * p.max()), ylim=(min(1e-3, p.min() / 2), 2 * p.max()))
right.set(xlabel="exact probability", ylabel="share of the time", title="(b) The same states")
style.legend(fig, columns=2)
show(
    fig,
    """The two schemes. (a) In the large network, updates come evenly in one and in bursts in the
    other. (b) In the small one, both spend the right share of time in each of the 64 states.""",
    alt="""A straight and a ragged line of points rise together. Beside them, the points of both
    schemes lie on the diagonal of simulated against exact probability.""",
    number="1.4",
)

# %% [markdown]
# The paper's claim goes further: the choice makes no difference to the *reconstruction*. To test
# that we borrow from later chapters. We simulate 24 networks by each scheme, with independent
# random numbers, and reconstruct every one.
#
# The error $\epsilon$, defined in [chapter 4](04_results.ipynb), is 0 for a perfect reconstruction
# and 0.5 for guessing. If the schemes are equivalent, each difference should be within about two
# standard errors of zero.

# %%
schemes = claim_evidence.scheme_evidence(N, c, g, T)

# %% tags=["remove-input"]
table(
    {
        "Mean of 24 networks": name,
        "One random spin": f"{both[:, 0].mean():.4f}",
        "Poisson clocks": f"{both[:, 1].mean():.4f}",
        "Difference ± standard error": (
            f"{np.diff(both).mean():z.4f} ± {np.diff(both).std(ddof=1) / np.sqrt(len(both)):.4f}"
        ),
    }
    for name, both in [(r"Error $\epsilon$", schemes["epsilon"]), ("Flip share", schemes["flips"])]
)

# %% [markdown]
# From here on we follow the paper and update one random spin a step, which is the default of
# `simulate`.
#
# ## Stationary, but not in equilibrium
#
# Eq. (1.5) is stationary when each state's gains and losses cancel in total. Equilibrium asks
# for more: that they cancel for *each neighbour*. This is **detailed balance**, and it means that
# every **probability current**
#
# $$
# I_i(\mathbf{s}) = w_i(\mathbf{s})\, p(\mathbf{s}) - w_i(\mathbf{s}^i)\, p(\mathbf{s}^i)
# \tag{1.6}
# $$
#
# is zero. A film of such a system looks the same when it is played backwards.
#
# By Eq. (1.4), a flip and its reverse have rates in the ratio $e^{-2 s_i H_i}$. If $J$ is
# symmetric, $2 s_i H_i$ is the change that the flip makes to one function of the state, the energy
#
# $$
# U(\mathbf{s}) = -\sum_{i<j} J_{ij} s_i s_j - \sum_i h_i s_i, \tag{1.7}
# $$
#
# and the **Gibbs distribution** $p \propto e^{-U}$ cancels every current. If $J_{ij} \ne J_{ji}$,
# the two spins disagree about what their bond is worth, and no energy serves both.
#
# We compare the ring with a version in which each bond is shared equally between its two
# directions. Only the second should be free of currents.

# %%
rings = {"asymmetric": ring, "symmetric": (ring + ring.T) / 2}
for name, couplings in rings.items():
    rates = master_equation.rate_matrix(couplings)
    print(f"{name}: largest current {master_equation.currents(rates).max():.4f}")
    print("  p =", master_equation.stationary(rates).round(4))

# %% tags=["hide-input"]
fig, axes = style.figure(1, 2, height=2.9)
for ax, letter, (name, couplings) in zip(axes, "ab", rings.items(), strict=True):
    rates = master_equation.rate_matrix(couplings)
    diagrams.draw_cube(
        ax,
        master_equation.currents(rates),
        master_equation.currents(W).max(),
        master_equation.stationary(rates),
    )
    ax.set(title=f"({letter}) {name.capitalize()} ring")
show(
    fig,
    """Stationary probabilities (numbers) and currents (arrows). (a) Probability circulates for ever
    through six states, as each spin chases the one before it. (b) With symmetric bonds, every
    current vanishes.""",
    alt="""Two cubes of states. In the first, arrows form a closed loop through six corners. The
    second has no arrows.""",
    number="1.5",
)

# %% [markdown]
# Look at the numbers in Figure 1.5: the two rings have *the same* stationary probabilities. Only
# the motion differs. No pile of shuffled snapshots could tell us who acts on whom, but a film can.
#
# The ring owes that coincidence to its regularity. In a random asymmetric network we expect
# currents too, and a stationary state that no symmetric network can imitate. We solve 24 networks
# of eight spins, each beside a symmetric twin, and measure three things.
#
# - The **slowest relaxation rate** of $W$. It is positive if the stationary state is unique.
# - The **entropy production**: the sum, over the edges of the cube, of the current times the log
#   of the ratio of the two flows in Eq. (1.6). It is zero only if every current is.
# - The part of $\log p$ that lies **beyond pairs**: what is left, as a root mean square, after
#   fitting the best energy of the form of Eq. (1.7). It is zero for any Ising model in equilibrium.

# %%
solved = claim_evidence.stationary_evidence(g=g)

# %% tags=["remove-input"]
table(
    {"Range over 24 networks": name}
    | {
        kind: f"{np.abs(values).min():.3f} to {np.abs(values).max():.3f}"
        for kind, values in zip(("Asymmetric", "Symmetric"), solved[key].T, strict=True)
    }
    for key, name in [
        ("gap", "Slowest relaxation rate"),
        ("entropy_production", "Entropy production per spin"),
        ("beyond_pairs", "Beyond pairs"),
    ]
)

# %% [markdown]
# The large network has too many states to solve, but a history can measure its entropy production.
# Each flip adds $2 s_i' H_i$, the log of its rate over that of its reverse. In a symmetric network
# these terms are changes of energy, so their average over a long run should be close to zero.

# %%
for name, couplings in {"asymmetric": J, "symmetric": master_equation.symmetrised(J)}.items():
    run = l1nb.simulate(couplings, 2000, seed=rng)
    rate = master_equation.measured_entropy_production(run, couplings)
    print(f"{name}: {rate / N:z.3f} per spin and unit of time")

# %% [markdown]
# ## Summary
#
# - The network is sparse and directed. Its bonds have one size, $g/\sqrt{c}$, and either sign.
# - An updated spin draws a new value from Eq. (1.3), and often keeps the old one.
# - One random spin a step and a Poisson clock per spin give the same sequence of updates, in
#   distribution. Both agree with the master equation.
# - A random asymmetric network has one stationary state, but it carries currents and is not the
#   Gibbs state of any pairwise energy.
#
# We have no formula for that stationary state, and we will not need one. Eq. (1.3) gives the
# probability of every single update, and [chapter 2](02_exact_learning.ipynb) learns the network
# from that alone.
#
# ## Exercises
#
# ### Exercise 1: a spin on its own
#
# A spin has no inputs and a bias $h$. Find its mean value, and the share of its updates that are
# flips. Check both by simulation at $h = 1$.

# %% [markdown]
# #### Solution

# %% [markdown]
# Each update is an independent draw with mean $m = \tanh h$. A flip needs two successive draws to
# differ, which has probability $2 \cdot \frac{1+m}{2} \cdot \frac{1-m}{2} = (1 - m^2)/2$. So even
# a spin with no bias flips at only half of its updates.

# %%
alone = l1nb.simulate([[0]], 100_000, fields=1, seed=seed).values
m = np.tanh(1)
print(f"mean:  {alone.mean():.3f} (theory {m:.3f})")
print(f"flips: {np.mean(alone[1:] != alone[:-1]):.3f} (theory {(1 - m**2) / 2:.3f})")

# %% [markdown]
# ### Exercise 2: a bond that snapshots cannot see
#
# Take two spins with $J_{01} = K$ and $J_{10} = -K$: one chases and the other flees. Show that all
# four states are equally likely, as if there were no bonds at all. What current flows?

# %% [markdown]
# #### Solution

# %% [markdown]
# The four states form a loop. In each of them one spin is unhappy and flips at the rate
# $(1 + \tanh K)/2$, which moves the pair forwards; the other flips at $(1 - \tanh K)/2$, which
# moves it back. All four states are alike, so $p = 1/4$, and the current is $(\tanh K)/4$.

# %%
K = 0.8
rates = master_equation.rate_matrix(np.array([[0, K], [-K, 0]]))
print("p =", master_equation.stationary(rates).round(4))
print(f"current: {master_equation.currents(rates).max():.4f} (theory {np.tanh(K) / 4:.4f})")

# %% [markdown]
# ### Exercise 3: leaving equilibrium
#
# Split the six-spin network `small` into its symmetric part $S$ and its antisymmetric part $A$.
# How does the entropy production of $S + aA$ grow with $a$, when $a$ is small?

# %% [markdown]
# #### Solution

# %% [markdown]
# Each term is a current times a log ratio, and both are of first order in $a$. So the entropy
# production grows as $a^2$, and the last column should level off as $a$ falls.

# %%
S, A = (small + small.T) / 2, (small - small.T) / 2
production = {
    a: master_equation.entropy_production(master_equation.rate_matrix(S + a * A))
    for a in (1, 0.3, 0.1)
}
table({"$a$": a, "Entropy production": y, "Over $a^2$": y / a**2} for a, y in production.items())

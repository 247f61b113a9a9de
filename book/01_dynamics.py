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
# The notebook runs in about 10 seconds.

# %%
import numpy as np
from scipy.linalg import expm, null_space

import l1nb
from l1nb.paper.display import diagrams, style
from l1nb.paper.display.page import say, setup, show, table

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
# The paper's network has $N$ spins. Each receives about $c$ inputs, and the **coupling strength**
# $g$ sets how strong they are. Every coupling is drawn independently:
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
# To draw it, we take one uniform random number for each coupling, and see which of the three cases
# it falls in. We expect about $c(N-1)$ bonds, and only a share $c/N$ of them to have a bond in the
# opposite direction.

# %%
draws = np.random.default_rng(seed).random((N, N))
signs = np.select([draws < c / (2 * N), draws < c / N], [1, -1], default=0)
np.fill_diagonal(signs, 0)
J = signs * g / np.sqrt(c)

bonds = J != 0
print(f"bonds: {bonds.sum()} (expected {c * (N - 1)})")
print(f"positive: {np.sum(J > 0)}, negative: {np.sum(J < 0)}, of size {np.abs(J).max():.3f}")
print(f"share with an opposite bond: {bonds.T[bonds].mean():.2f} (expected {c / N:.2f})")

# %% [markdown]
# From now on we let the package draw our networks. Given the same seed, `l1nb.diluted_sk` should
# return the same one.

# %%
rng = np.random.default_rng(seed)
print("the same network:", np.allclose(J, l1nb.diluted_sk(N, c, g, seed=rng)))

# %% tags=["hide-input"]
spin = int(np.abs(bonds.sum(axis=1) - c).argmin())  # one with a typical number of inputs
fig, (left, right) = style.figure(1, 2, height=3.2)
diagrams.draw_network(left, J, spin)
left.set(title="(a) As a graph")
right.axhspan(spin - 0.5, spin + 0.5, color=style.GREY, alpha=0.35, linewidth=0)
look = {"color": style.TRUE_BOND, "ms": 110 / N, "mew": 0.6}
right.plot(*np.nonzero(J.T > 0), "s", label="$J_{ij} > 0$", **look)
right.plot(*np.nonzero(J.T < 0), "o", mfc="w", label="$J_{ij} < 0$", **look)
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
# Everything that acts on spin $i$ adds up to one number, its **local field**
#
# $$
# H_i = h_i + \sum_j J_{ij} s_j. \tag{1.2}
# $$
#
# The constant $h_i$ is the **external field**, which makes the spin prefer one state even when it
# has no inputs. The package calls these constants `fields`. Unless we say otherwise, $h_i = 0$.
#
# The sum has about $c$ terms of size $g/\sqrt{c}$ and random sign, so a typical local field is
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
# `l1nb.simulate` does the same in compiled code. It first runs the network for a while without
# recording, so that the starting state is forgotten. Then it records a **history**: the first
# state, and for each update, which spin it was and what value it took.

# %%
history = l1nb.simulate(J, T, scheme="poisson", seed=rng)

print(history)
print("times: ", history.times[:6].round(3))
print("spins: ", history.spins[:6])
print("values:", history.values[:6])

# %% [markdown]
# That is enough to rebuild every later state, and so the local field at every update.


# %%
def replay(history):
    """Return a table whose rows are the states of the network just before each update."""
    state, states = history.initial.copy(), []
    for i, value in zip(history.spins.tolist(), history.values.tolist(), strict=True):
        states.append(state.copy())
        state[i] = value
    return np.array(states)


local_fields = np.sum(J[history.spins] * replay(history), axis=1)
print(f"standard deviation of the local field: {local_fields.std():.2f} (g = {g:.2f})")

# %% [markdown]
# Now we can check the simulator. All bonds have one size, so the local field takes only a few
# values. Among the updates made at each value $H$, Eq. (1.3) says that a share $(1 + \tanh H)/2$
# should leave the spin up.

# %%
levels, counts = np.unique(local_fields.round(9), return_counts=True)
levels = levels[counts >= 50]  # Rare values would give noisy shares.
share_up = np.array([np.mean(history.values[np.isclose(local_fields, H)] > 0) for H in levels])

print("measured: ", share_up.round(2))
print("Eq. (1.3):", ((1 + np.tanh(levels)) / 2).round(2))

# %% tags=["hide-input"]
fig, (left, right) = style.figure(1, 2, height=3.1)
H = np.linspace(-1, 1, 200) * (np.abs(local_fields).max() + 0.1)
left.plot(H, (1 + np.tanh(H)) / 2, color=style.GREY, label="Eq. (1.3)")
left.plot(levels, share_up, "s", color=style.BLACK, ms=4, label="simulation")
left.set(xlabel="local field $H_i$", ylabel="probability of $+1$", title="(a) The rule")
diagrams.draw_history(right, history, spins=4, duration=10)
right.set(title="(b) Four spins")
style.legend(fig, columns=2)
show(
    fig,
    """(a) An update is the toss of a coin, and the local field sets the odds. (b) The start of the
    history. The open circles are updates that leave the spin as it was.""",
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
# Each run gives a different history. To describe all of them at once, we follow the probability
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
# This is a linear equation, $d\mathbf{p}/dt = W \mathbf{p}$, where the vector $\mathbf{p}$ lists
# the probabilities of all the states. In the **rate matrix** $W$, the entry $W_{ba}$ is the rate of
# jumps from state $a$ to state $b$. Each diagonal entry is minus the total rate of leaving
# that state, so each column sums to zero.
#
# To build $W$ we number the states, by reading each as a binary number with 1 for up.


# %%
def all_states(n):
    """Return the 2**n states of n spins, in the order of their numbers."""
    return 2 * (np.arange(2**n)[:, None] // 2 ** np.arange(n) % 2) - 1


def number(states):
    """Return the number of each state along the last axis."""
    return (states > 0) @ 2 ** np.arange(states.shape[-1])


def rate_matrix(J, h=0):
    states = all_states(len(J))
    w = (1 - states * np.tanh(h + states @ J.T)) / 2  # Eq. (1.4), for each state and spin
    W = np.diag(-w.sum(axis=1))
    for i in range(len(J)):
        flipped = states.copy()
        flipped[:, i] *= -1
        W[number(flipped), number(states)] = w[:, i]
    return W


# %% [markdown]
# The solution is $\mathbf{p}(t) = e^{Wt} \mathbf{p}(0)$. But $W$ has $2^N$ rows, about $10^{12}$
# for the paper's 40 spins, so we try it on three.
#
# Our three spins play a game that cannot end. The second copies the first, the third copies the
# second, and the first *opposes* the third. No state satisfies them all.

# %%
ring = np.array([[0, 0, -1.0], [1, 0, 0], [0, 1, 0]])
W = rate_matrix(ring)

all_up = np.eye(8)[7]  # At t = 0 all the probability is on state 7, which is 111 in binary.
times = np.linspace(0, 6, 13)
exact = np.array([expm(W * t) @ all_up for t in times])

# %% [markdown]
# Now we run `glauber` many times from the same start, and count how often it is in each state.
# With 2,000 runs, each share should be right to about 0.01.

# %%
runs = np.ones((2000, len(times), 3))  # run, time, spin
for run in runs:
    for time, i, value in glauber(ring, [1, 1, 1], times[-1], rng):
        run[times > time, i] = value

counted = np.mean(number(runs)[..., None] == np.arange(8), axis=0)
print("exact p(t = 1):  ", exact[2].round(2))
print("counted p(t = 1):", counted[2].round(2))
print(f"typical difference at any time: {np.std(counted - exact):.3f}")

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


# %%
def stationary(W):
    """Return the probabilities p that solve W @ p = 0."""
    p = null_space(W)[:, 0]
    return p / p.sum()


print("stationary p:", stationary(W).round(3))
print("p(t = 20):   ", (expm(W * 20) @ all_up).round(3))

# %% [markdown]
# ## Two ways to keep time
#
# The paper does not simulate $N$ clocks. At each step it updates **one random spin**, and counts
# the step as a time $1/N$. After $L$ steps, each spin has had $T = L/N$ updates on average.
#
# This shortcut loses less than it seems to. A Poisson clock has no memory, so whatever has
# happened so far, each spin is equally likely to tick next. The *sequence* of updates thus has
# exactly the same distribution in both schemes, and only the waits between them differ.
#
# We test this on a network of six spins, which has 64 states. Under either scheme, the share of the
# time that `l1nb.simulate` spends in each state should be the stationary probability that our rate
# matrix predicts.

# %%
small = l1nb.diluted_sk(6, 3, g, seed=rng)
h = np.linspace(-0.3, 0.3, 6)  # Without it, the states s and -s would be equally likely.
p = stationary(rate_matrix(small, h))

seen = {}
for scheme in ("random-site", "poisson"):
    run = l1nb.simulate(small, 50_000, fields=h, scheme=scheme, seed=rng)
    waits = np.diff(run.times, prepend=0) if scheme == "poisson" else None  # None: all equal
    time_spent = np.bincount(number(replay(run)), weights=waits, minlength=64)
    seen[scheme] = time_spent / time_spent.sum()
    print(f"{scheme}: the largest error in a probability is {np.abs(seen[scheme] - p).max():.3f}")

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
# The paper also says that the choice makes no difference to the network that is inferred. We can
# see why: its method uses only the sequence of updates, and never the waits between them. The
# [verdict](verdict.ipynb) checks this on many networks.
#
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
def currents(W):
    """Return the stationary currents. Entry [b, a] is the current from state a to state b."""
    flow = W * stationary(W)
    return flow - flow.T


rings = {"asymmetric": W, "symmetric": rate_matrix((ring + ring.T) / 2)}
for name, rates in rings.items():
    print(f"{name}: largest current {currents(rates).max():.4f}")
    print("  p =", stationary(rates).round(4))

# %% tags=["hide-input"]
fig, axes = style.figure(1, 2, height=2.9)
for ax, letter, (name, rates) in zip(axes, "ab", rings.items(), strict=True):
    diagrams.draw_cube(ax, currents(rates), currents(W).max(), stationary(rates))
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
# the motion differs. States recorded in no particular order could never tell these two networks
# apart, but a history can.
#
# That coincidence comes from the ring's regularity. In a random asymmetric network we expect
# currents too, and also a stationary state that no symmetric network has. Two numbers test this.
#
# The first is the **entropy production**. Take each pair of neighbouring states, and the two flows
# between them in Eq. (1.6). Multiply the difference of the flows by the logarithm of their ratio,
# and add up over the pairs. No term is negative, so the sum is zero only if every current is.
#
# The second is the **misfit** of the Gibbs distribution. We fit $-\log p$ with an energy of the
# form of Eq. (1.7), by least squares, and take the root mean square of what is left. It is zero if
# some symmetric network has this stationary state.


# %%
def entropy_production(W):
    flow = W * stationary(W)
    forward, backward = flow[flow > 0], flow.T[flow > 0]
    return np.sum((forward - backward) * np.log(forward / backward)) / 2  # each pair came twice


def misfit(W):
    n = round(np.log2(len(W)))
    s, (i, j) = all_states(n), np.triu_indices(n, 1)
    terms = np.column_stack([np.ones(len(s)), s, s[:, i] * s[:, j]])
    energy = -np.log(stationary(W))
    return np.std(energy - terms @ np.linalg.lstsq(terms, energy)[0])


# %% [markdown]
# We solve 24 random networks of eight spins. Each has a symmetric twin, made by mirroring the upper
# triangle of its matrix. Both numbers should be zero for every twin, and for none of the originals.


# %%
def with_twin(J):
    return {"asymmetric": J, "symmetric": np.triu(J) + np.triu(J).T}


solved = {"asymmetric": [], "symmetric": []}
for k in range(24):
    for name, couplings in with_twin(l1nb.diluted_sk(8, 3, g, seed=k)).items():
        rates = rate_matrix(couplings)
        solved[name].append([entropy_production(rates) / 8, misfit(rates)])

# %% tags=["remove-input"]
table(
    {"Range over 24 networks": quantity}
    | {
        name.capitalize(): f"{np.min(rows, axis=0)[k]:z.3f} to {np.max(rows, axis=0)[k]:z.3f}"
        for name, rows in solved.items()
    }
    for k, quantity in enumerate(["Entropy production per spin", "Misfit"])
)

# %% [markdown]
# The network of 40 spins has too many states to solve, but we can measure its entropy production
# from a history. Each flip contributes $2 s_i' H_i$, the logarithm of its rate divided by the rate
# of the reverse flip.
#
# In a symmetric network that contribution is the energy lost in the flip. The energy cannot fall
# for ever, so there the average over a long run should be close to zero.

# %%
for name, couplings in with_twin(J).items():
    run = l1nb.simulate(couplings, 2000, seed=rng)
    before = replay(run)
    H = np.sum(couplings[run.spins] * before, axis=1)
    is_flip = run.values != before[np.arange(len(before)), run.spins]
    print(f"{name}: {np.mean(is_flip * 2 * run.values * H):z.3f} per spin and unit of time")

# %% [markdown]
# ## Summary
#
# - The network is sparse and directed. Its bonds have one size, $g/\sqrt{c}$, and either sign.
# - An updated spin draws a new value from Eq. (1.3), and often keeps the old one.
# - Updating one random spin a step gives the same statistics as a Poisson clock for each spin. Both
#   agree with the master equation.
# - A random asymmetric network has one stationary state, but it is not an equilibrium. It carries
#   currents, and no symmetric network has the same probabilities.
#
# We have no formula for that stationary state, and we will not need one. Eq. (1.3) gives the
# probability of every single update, and [chapter 2](02_exact_learning.ipynb) learns the network
# from that alone.
#
# ## Exercises
#
# ### Exercise 1: a spin on its own
#
# A spin has no inputs and an external field $h$. Find its mean value, and the share of its updates
# that are flips. Check both by simulation at $h = 1$.

# %% [markdown]
# #### Solution

# %% [markdown]
# Each update is an independent draw with mean $m = \tanh h$. A flip needs two successive draws to
# differ, which has probability $2 \cdot \frac{1+m}{2} \cdot \frac{1-m}{2} = (1 - m^2)/2$. So even
# at $h = 0$ the spin flips at only half of its updates.

# %%
alone = l1nb.simulate([[0]], 100_000, fields=1, seed=seed).values
m = np.tanh(1)
print(f"mean:  {alone.mean():.3f} (theory {m:.3f})")
print(f"flips: {np.mean(alone[1:] != alone[:-1]):.3f} (theory {(1 - m**2) / 2:.3f})")

# %% [markdown]
# ### Exercise 2: bonds that show only in the motion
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
rates = rate_matrix(np.array([[0, K], [-K, 0]]))
print("p =", stationary(rates).round(4))
print(f"current: {currents(rates).max():.4f} (theory {np.tanh(K) / 4:.4f})")

# %% [markdown]
# ### Exercise 3: leaving equilibrium
#
# Split the six-spin network `small` into its symmetric part $S$ and its antisymmetric part $A$.
# How does the entropy production of $S + aA$ grow with $a$, when $a$ is small?

# %% [markdown]
# #### Solution

# %% [markdown]
# Each term is a current times a log ratio, and both are of first order in $a$. So the entropy
# production grows as $a^2$, and dividing it by $a^2$ should give nearly a constant.

# %%
S, A = (small + small.T) / 2, (small - small.T) / 2
for a in (1, 0.3, 0.1, 0.03):
    production = entropy_production(rate_matrix(S + a * A))
    print(f"a = {a:4}: entropy production {production:.5f}, divided by a² {production / a**2:.3f}")

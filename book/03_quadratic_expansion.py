# %% [markdown]
# # 3. The quadratic expansion
#
# Why does the penalty remove some bonds sooner than others of the same size? This chapter answers
# by expanding the cost around the unpenalised fit. The expansion gives a differential equation for
# the couplings as the penalty grows, and three ever simpler ways to solve it.
#
# It covers section 4 of [Zeng, Hertz and Roudi (2012)](https://arxiv.org/abs/1211.3671), and
# assumes the cost function of [chapter 2](02_exact_learning.ipynb). Symbols are in the
# [notation table](reference/notation.md).

# %%
import warnings
from dataclasses import replace

import numpy as np

import l1nb
from l1nb._util.progress import progress
from l1nb.ising.approximations.fisher import States
from l1nb.ising.approximations.pruning import STEP
from l1nb.paper.display import style
from l1nb.paper.display.page import say, setup, show, table
from l1nb.paper.replication import timing
from l1nb.paper.replication.ensembles import ensemble, weakening
from l1nb.paper.replication.experiment import LABELS, Setting, follow, has_maximum, scores
from l1nb.paper.replication.statistics import spread

setup()
warnings.filterwarnings("ignore", "No maximum")  # We count such spins instead.

# %% [markdown]
# Change these parameters and run all cells to see another case. If $T$ is much below $5N$, many
# spins have no maximum of the likelihood to expand around.

# %% tags=["parameters"]
N = 40  # spins
c = 5  # mean number of inputs to a spin
g = 1 / np.sqrt(2)  # coupling strength
T = 5 * N  # updates per spin; the paper has 200
seed = 0
realisations = 24  # in each ensemble

# %% [markdown]
# We draw a network, run it, and fit it with no penalty. That fit, $J^0$, is our starting point.
# Wherever one spin will do, we take the one with the most true inputs.

# %%
setting = Setting(N, c, g, T)
J, history = setting.realise(seed)
start = l1nb.fit(history, 0, tol=1e-10)
regular = has_maximum(history)
i = np.argmax(regular * np.count_nonzero(J, axis=1))
others = np.delete(np.arange(N), i)
n = np.bincount(history.spins)  # each spin's number of updates
print(f"Spin {i} has {np.count_nonzero(J[i])} inputs and {n[i]} updates.")
print(f"{regular.sum()} of the {N} spins have a maximum of the likelihood.")

# %% [markdown]
# ## Expanding the cost
#
# The cost is a sum over spins, so we can treat each alone. Spin $i$ is updated $n_i \approx T$
# times, at the moments $\tau$, and its share of the cost is
#
# $$
# \begin{aligned}
# E_i = &\sum_\tau \left[\log 2\cosh H_i - s_i' H_i\right] \\
#       &+ \Lambda \sum_j |J_{ij}|,
# \end{aligned} \tag{3.1}
# $$
#
# where $s_i'$ is the value that the update gave it.
#
# Write $J_{ij} = J^0_{ij} + v_{ij}$ and expand the first line in the shifts $v_{ij}$. There is no
# linear term, because $J^0$ is its minimum. The second derivative of $\log\cosh H$ is the
# **weight** $w = 1 - \tanh^2 H$, which is largest when the outcome is least predictable. So the
# first line rises by
#
# $$
# \frac12 \sum_\tau w \Big(\delta h_i + \sum_j v_{ij} s_j\Big)^2 .
# $$
#
# The field carries no penalty, so its shift $\delta h_i$ takes whatever value makes this smallest.
# That replaces each $s_j$ by $\delta s_j$, its deviation from its $w$-weighted mean. Up to a
# constant, we are left with
#
# $$
# \begin{aligned}
# E_i \approx{} &\frac{n_i}{2} \sum_{jk} C^{(i)}_{jk} v_{ij} v_{ik} \\
#               &+ \Lambda \sum_j |J^0_{ij} + v_{ij}|.
# \end{aligned} \tag{3.2}
# $$
#
# ## The Fisher matrix
#
# The curvature in Eq. (3.2) is spin $i$'s **Fisher matrix**,
#
# $$
# C^{(i)}_{jk} = \left\langle w \, \delta s_j \, \delta s_k \right\rangle . \tag{3.3}
# $$
#
# It is large along combinations of couplings that the data pin down, and small along those that
# they leave loose.
#
# The derivation takes the average over the spin's **own updates**. The paper takes it over **all
# times** instead, which gives $N$ times as many states, and argues that nothing is lost. We compute
# both, from a plain table of the state before each update.

# %%
states, state = np.empty((len(history.spins), N)), history.initial.copy()
for t, (spin, value) in enumerate(zip(history.spins, history.values, strict=True)):
    states[t] = state
    state[spin] = value


def fisher(s, couplings, field):
    w = 1 - np.tanh(field + s @ couplings) ** 2
    ds = s - w @ s / w.sum()
    return (ds.T * w) @ ds / len(s)


def fisher_at_start(i, own):
    s = states[history.spins == i] if own else states
    couplings = np.delete(start.couplings[i], i)
    return fisher(np.delete(s, i, axis=1), couplings, start.fields[i])


C_own, C_all = fisher_at_start(i, own=True), fisher_at_start(i, own=False)

# %% [markdown]
# The package never builds that table. A product $s_j s_k$ changes only when $j$ or $k$ flips, so a
# sum by parts over the flips gives the same matrix, with about $N$ times less work. The package
# keeps the field as a last row and column; eliminating them should give our matrix.

# %%
theta = np.append(start.couplings[i], start.fields[i])
F = States.of(history).fisher(theta, np.append(others, N))
C_package = F[:-1, :-1] - np.outer(F[-1, :-1], F[-1, :-1]) / F[-1, -1]
print("The two agree:", np.allclose(C_package, C_all))

# %% tags=["hide-input"]
fig, axes = style.figure(1, 2, height=3.0, sharey=True)
limit = 0.5 * C_all.max()
for ax, C, title in zip(axes, (C_own, C_all), ("(a) Own updates", "(b) All times"), strict=True):
    image = ax.imshow(C, cmap="RdBu_r", vmin=-limit, vmax=limit)
    ax.set(title=title, xlabel="input $k$")
    ax.grid(False)
axes[0].set(ylabel="input $j$")
fig.colorbar(image, ax=axes, label="$C^{(i)}_{jk}$", shrink=0.7, extend="max")
show(
    fig,
    """One spin's Fisher matrix at $J^0$. Both versions have a strong diagonal and share their
    larger off-diagonal entries. The spin's own updates are few, and add a speckle of their own.""",
    alt="Two square heat maps with a dark diagonal. The left one is more speckled than the right.",
    number="3.1",
)
table(
    {
        "Average over": name,
        "Mean of the diagonal": C.diagonal().mean(),
        "Spread off it": C[~np.eye(N - 1, dtype=bool)].std(),
        "Smallest eigenvalue": np.linalg.eigvalsh(C)[0],
    }
    for name, C in (("own updates", C_own), ("all times", C_all))
)

# %% [markdown]
# ## The first shifts
#
# For a small penalty no coupling changes sign. Setting the gradient of Eq. (3.2) to zero then gives
#
# $$
# v_{ij} = -\frac{\Lambda}{n_i} \sum_k \big[C^{(i)}\big]^{-1}_{jk} \operatorname{sgn} J^0_{ik}.
# \tag{3.4}
# $$
#
# The term $k = j$ pulls a coupling towards zero. The others pass on the pulls that the spin's other
# couplings feel: when one input is turned down, a correlated input takes over part of its work.
#
# We test Eq. (3.4) against exact learning at a tiny penalty. With the spin's own updates it is a
# Taylor expansion, so the two should agree almost perfectly.

# %%
tiny = 1e-4
bonds = regular[:, None] & ~np.eye(N, dtype=bool)
nudged = l1nb.fit(history, tiny, tol=1e-12)
exact_slopes = (nudged.couplings - start.couplings)[bonds] / tiny


def first_slopes(i, own):
    signs = np.sign(np.delete(start.couplings[i], i))
    return -np.linalg.solve(fisher_at_start(i, own), signs) / n[i]


slopes = {
    name: np.concatenate([first_slopes(spin, own) for spin in np.flatnonzero(regular)])
    for name, own in (("Own updates", True), ("All times", False))
}

# %% tags=["hide-input"]
reach = 7 * np.median(np.abs(exact_slopes))
fig, axes = style.figure(1, 2, height=3.0, sharex=True, sharey=True)
for ax, letter, (name, predicted) in zip(axes, "ab", slopes.items(), strict=True):
    ax.axline((0, 0), slope=1, color=style.GREY, linestyle="--", label="equality")
    ax.plot(exact_slopes, predicted, ".", color=style.BLUE, ms=2, label="one bond")
    ax.set(title=f"({letter}) {name}", xlabel=r"exact $dJ_{ij}/d\Lambda$")
axes[0].set(ylabel="from the expansion", xlim=(-reach, reach), ylim=(-reach, reach))
style.legend(fig)
show(
    fig,
    r"""The slope of every coupling at $\Lambda = 0$. Eq. (3.4) is exact with the spin's own
    updates. With all times it finds the trend, but flattens the steepest slopes.""",
    alt="Two scatter plots. On the left all points lie on a line; on the right they form a cloud.",
    number="3.2",
)
table(
    (
        {
            "Average over": name.lower(),
            "Median error in a slope": np.median(np.abs(predicted / exact_slopes - 1)),
            "Median size, over the exact one": np.median(np.abs(predicted / exact_slopes)),
        }
        for name, predicted in slopes.items()
    ),
    formats=".0%",
)

# %% [markdown]
# So the extra speckle in Figure 3.1(a) is not mere noise. The errors in $J^0$ are largest in the
# directions that these few updates happened to probe badly, and only the matrix of the same updates
# knows which directions those are. [Chapter 4](04_results.ipynb) measures what ignoring them costs.
#
# > **Note.** If a spin has no maximum of the likelihood, its $J^0$ is the fit under a unit Gaussian
# > prior ([chapter 2](02_exact_learning.ipynb)). Eq. (3.4) does not hold for it, so Figure 3.2
# > leaves it out. The package's approximations add the prior's curvature to its Fisher matrix.
#
# ## A differential equation
#
# Eq. (3.4) holds for one small step. After the step we can recompute the Fisher matrix, drop any
# coupling that has reached zero, and step again. In the limit of small steps,
#
# $$
# \frac{dJ_{ij}}{d\Lambda} = -\frac{1}{n_i} \sum_k M_{jk} \operatorname{sgn} J_{ik}, \tag{3.5}
# $$
#
# where the **mobility** $M$ is the inverse Fisher matrix. The paper's three approximations differ
# in how much of it they keep:
#
# | Method | Mobility $M$ | Recomputed |
# |---|---|---|
# | Approximation 1 | the inverse of the surviving bonds' block | at every step |
# | Approximation 2 | the diagonal of the whole matrix's inverse | at every step |
# | Approximation 3 | the same diagonal | never, so paths are straight |
#
# Here is Approximation 1 for one spin, by Euler's method. `F` has the field as its last row and
# column, and the field feels no pull.


# %%
def euler(states, theta, count, rise):
    path = [theta]
    while theta[:-1].any():
        alive = np.append(np.flatnonzero(theta[:-1]), len(theta) - 1)
        F = count * states.fisher(theta, alive)
        pull = np.append(np.sign(theta[alive[:-1]]), 0)
        new = theta.copy()
        new[alive] -= rise * np.linalg.solve(F, pull)
        new[:-1][new[:-1] * theta[:-1] < 0] = 0  # Prune whatever crossed zero.
        path.append(theta := new)
    return np.array(path)[:, :-1]


# %% [markdown]
# With small steps it should agree with the package's `method="approx1"` to about 0.001.

# %%
rise = np.sqrt(T) / 1000
by_hand = euler(States.of(history), theta, n[i], rise)
some = rise * np.arange(len(by_hand))[::25]
paths = {
    name: l1nb.fit_path(history, some, tol=1e-10, **options).trace(i, others)
    for name, options in {
        "Exact": {},
        "All times": {"method": "approx1"},
        "Own updates": {"method": "approx1", "fisher": "updates"},
    }.items()
}
print(f"Largest difference: {np.abs(by_hand[::25, others] - paths['All times']).max():.3f}")

# %% tags=["hide-input"]
fig, axes = style.figure(1, 2, height=3.2, sharey=True)
for ax, letter, name in zip(axes, "ab", ("Own updates", "All times"), strict=True):
    ax.plot(some, paths["Exact"], color=style.RED, linewidth=2, alpha=0.35, label="Exact")
    ax.plot(some, paths[name], "--", color=style.GREEN, linewidth=0.9, label="Approximation 1")
    ax.set(title=f"({letter}) {name}", xlabel=r"penalty $\Lambda$", xlim=(0, 4 * np.sqrt(T)))
axes[0].set(ylabel="coupling $J_{ij}$")
style.legend(fig)
show(
    fig,
    """All the couplings of one spin. With its own updates, Approximation 1 lies on the exact path,
    and can leave it only when a pruned bond returns there. With all times it is a true
    approximation.""",
    alt="Two fans of curves that shrink to zero. Dashed and solid ones coincide only on the left.",
    number="3.3",
)
table(
    (
        {"Average over": name.lower(), "Largest gap": np.abs(paths[name] - paths["Exact"]).max()}
        for name in ("Own updates", "All times")
    ),
    formats=".3f",
)

# %% [markdown]
# ## Choosing the steps
#
# Eq. (3.5) is **stiff** near $\Lambda = 0$. An overfitted spin seems very predictable, so its
# weights are small, its mobility is large, and its couplings fall steeply at first. A step that
# suits the rest of the path overshoots there, and prunes true bonds for good.
#
# The package therefore limits how far the couplings move in a step, not how far $\Lambda$ does. It
# takes the Fisher matrix at the step's midpoint, and finds the moment within the step at which each
# bond reaches zero.
#
# We try both on the paper's hardest case: couplings stronger by $\sqrt 2$, and a sixth less data.
# A method's error $\epsilon$ is the chance that an absent bond outlives a present one;
# [chapter 4](04_results.ipynb) says more. It should stop changing as the steps shrink.

# %% tags=["hide-input"]
hard = replace(setting, g=g * np.sqrt(2), T=T * 6730 / 8000)
J_hard, history_hard = hard.realise(seed)
grid, counts = hard.penalties(), np.bincount(history_hard.spins)
fit = l1nb.fit(history_hard, 0, tol=1e-10)
thetas, visited = np.column_stack([fit.couplings, fit.fields]), States.of(history_hard)

survivals = {}
for rise in progress([1, 0.5, 0.25, 0.125], label="Euler"):
    rows = [euler(visited, *pair, rise) for pair in zip(thetas, counts, strict=True)]
    survivals[f"Euler, steps of {rise}"] = rise * np.array([(p != 0).sum(axis=0) for p in rows])
adaptive = []
for name, step in (("", STEP), (", halved", STEP / 2), (", quartered", STEP / 4)):
    found, separable = follow(history_hard, ["approx1"], grid, step=step)
    adaptive.append(found["approx1"])
    survivals[f"Adaptive{name}"] = scores("approx1", adaptive[-1], grid)
table(
    (
        {"Steps": name, r"$\epsilon$": l1nb.roc_curve(survival, J_hard).epsilon}
        for name, survival in survivals.items()
    ),
    formats=".4f",
)
largest = np.abs(adaptive[0]).reshape(len(grid), -1)[:, np.abs(fit.couplings).argmax()]
say(rf"""
Quartering the adaptive steps moves no coupling, at any penalty, by more than
{np.abs(adaptive[-1] - adaptive[0]).max():.3f}. Fixed steps can seem to have settled while they are
still too long for the steepest spins: the largest coupling here falls from {largest[0]:.1f} to
{largest[1]:.1f} by $\Lambda = {grid[1]:g}$. Of the {N} spins, {separable} had no maximum of the
likelihood, and started from the fit under the prior.
""")

# %% [markdown]
# ## Weak coupling
#
# When $g$ is small the spins are nearly independent and $w \approx 1$. Given enough data, the
# Fisher matrix is then the identity, and Eq. (3.5) has the solution
#
# $$
# |J_{ij}| = \max\left(0,\; |J^0_{ij}| - \Lambda / n_i\right). \tag{3.6}
# $$
#
# All couplings shrink at one speed, so they vanish in order of size. The penalty then does no more
# than the **J0-cut**, which simply discards the $J^0_{ij}$ below some threshold.
#
# To watch this limit, we halve $g$ twice. Each time we take four times the data, so that the
# noise in $J^0$ halves along with the bonds. A smaller network keeps the long histories cheap.

# %%
series = weakening(setting)
weak = [ensemble(each, ["approx1", "approx2", "approx3", "cut"], realisations) for each in series]

# %% tags=["hide-input"]
fig, axes = style.figure(1, 2, height=3.1)
for ax, letter, each in zip(axes, "ab", (series[0], series[-1]), strict=True):
    truth, data = each.realise(seed)
    path = l1nb.fit_path(data, each.penalties(), method="approx1", tol=1e-10)
    size, survival = np.abs(path[0].couplings), path.survival / each.T
    absent = (truth == 0) & ~np.eye(each.N, dtype=bool)
    ax.plot(size[truth != 0], survival[truth != 0], ".", color=style.BLACK, ms=4, label="present")
    ax.plot(size[absent], survival[absent], "x", color=style.RED, ms=3, mew=0.6, label="absent")
    ax.axline((0, 0), slope=1, color=style.GREY, linestyle="--", label="weak-coupling limit")
    ax.set(title=f"({letter}) $g = {each.g:.2f}$, $T = {each.T:g}$", xlabel="size $|J^0_{ij}|$")
axes[0].set(ylabel=r"survival $\Lambda / T$")
style.legend(fig)
show(
    fig,
    """The penalty at which Approximation 1 prunes each bond, against the bond's unpenalised size.
    As $g$ falls the points close in on the line of Eq. (3.6), where size alone decides.""",
    alt="Two scatter plots: a wide cloud below the diagonal, and then a narrow band along it.",
    number="3.4",
)
say(f"""
The table gives the mean and standard deviation over {realisations} networks of {series[0].N} spins.
The correlation is that between survival and size, as in the figure.
""")
rows = [("correlation", "Correlation", m) for m in ("approx1", "approx2", "approx3")]
rows += [("epsilon", r"$\epsilon$", m) for m in ("approx1", "approx2", "approx3", "cut")]
table(
    {"Quantity": f"{name}, {LABELS[m]}"}
    | {f"$g$ = {s.g:.2f}": spread(runs[key][m]) for s, runs in zip(series, weak, strict=True)}
    for key, name, m in rows
)

# %% [markdown]
# ## What each method costs
#
# The paper expects the approximate scheme to be quicker when many penalties are wanted, because it
# needs only one learning loop. These are the operations for one spin, apart from constant factors:
#
# | Method | One step | Steps |
# |---|---|---|
# | Exact, by the sign rule | a gradient, $TN$ | thousands for each penalty |
# | Exact, by our solver | a few gradients, $TN$ | a few for each penalty |
# | Approximations 1 and 2 | a Fisher matrix, $TN^2$, and its inverse, $N^3$ | dozens in all |
# | Approximation 3 | the same | one |
#
# The approximations also need $J^0$, which they get from our solver. The times below were measured
# on one core when this page was built; the ratios mean more than the seconds.

# %% tags=["nbval-ignore-output"]
table(timing.ratios(timing.timings(setting, seed)))

# %% [markdown]
# The paper is right about its own learning rule. But a solver that uses curvature has the same
# advantage and gives up no accuracy, so today the approximations are for insight, not for speed.
#
# ## Summary
#
# - Near the unpenalised fit the cost is quadratic, and its curvature is the Fisher matrix.
# - A coupling shrinks at a speed that depends, through the inverse of that matrix, on the signs of
#   all the spin's other couplings. That is how L1 can tell apart two bonds of the same size.
# - With the spin's own updates, the differential equation is exact until a bond returns. Averaging
#   over all times is what makes Approximation 1 approximate.
# - The equation is stiff at small penalties, and needs adaptive steps.
# - At weak coupling, with enough data, every method becomes the J0-cut.
#
# ## Exercises
#
# ### Exercise 1: a coupling that grows
#
# Can a penalty make a coupling larger? Take three inputs with positive couplings. The first has
# correlation $\rho$ with each of the others, which are uncorrelated. Use Eq. (3.4) with $w = 1$.

# %% [markdown]
# #### Solution

# %% [markdown]
# Solving the three equations gives the first coupling the slope $-(1 - 2\rho)/(1 - 2\rho^2)$, in
# units of $1/n_i$. It is positive for $\rho > 1/2$: the first input can stand in for both of the
# others, at the price of one. This happens in our network too.

# %%
for rho in (0.4, 0.6):
    C = np.array([[1, rho, rho], [rho, 1, 0], [rho, 0, 1]])
    print(f"rho = {rho}: slopes", -np.linalg.solve(C, np.ones(3)).round(2))
growing = exact_slopes * start.couplings[bonds] > 0
print(f"{growing.mean():.0%} of the network's couplings grow at first.")

# %% [markdown]
# ### Exercise 2: Approximation 3 in one line
#
# Find a formula for the penalty at which Approximation 3 prunes a bond. Check it against the
# package for spin `i`.

# %% [markdown]
# #### Solution

# %% [markdown]
# A straight line from $|J^0_{ij}|$ with slope $-M_{jj}/n_i$ reaches zero at
# $\Lambda = n_i |J^0_{ij}| / M_{jj}$. So Approximation 3 is a J0-cut in which each coupling is
# first divided by its variance, $M_{jj}/n_i$. The formula should match to within the grid's step.

# %%
M = np.linalg.inv(C_all)
predicted = n[i] * np.abs(start.couplings[i, others]) / M.diagonal()
grid, step = np.linspace(0, 1.1 * predicted.max(), 500, retstep=True)
found = l1nb.fit_path(history, grid, method="approx3", tol=1e-10).survival[i, others]
print(f"Largest difference {np.abs(found - predicted).max():.2f}, grid step {step:.2f}")

# %% [markdown]
# ### Exercise 3: when are all times good enough?
#
# The two Fisher matrices estimate the same thing, so they must agree for long histories. How fast
# does the difference between Approximation 1's first slopes and the exact ones fall with $T$?

# %% [markdown]
# #### Solution

# %% [markdown]
# Each entry of the own-update matrix has an error of about $1/\sqrt{T}$, and a slope sums $N$ of
# them with random signs. So we expect $\sqrt{N/T}$: a factor of two for four times the data. The
# replacement is safe when $T \gg N$, which is also when $J^0$ hardly needs a penalty.

# %%
for length in (T, 4 * T, 16 * T):
    data = replace(setting, T=length).realise(seed)[1]
    shifts = []
    for states_used in ("history", "updates"):
        path = l1nb.fit_path(data, [0, tiny], method="approx1", fisher=states_used, tol=1e-10)
        shifts.append((path[1].couplings - path[0].couplings)[bonds])
    error = np.median(np.abs(shifts[0] / shifts[1] - 1))
    print(f"T = {length:4g}: median error {error:.2f}, sqrt(N/T) = {np.sqrt(N / length):.2f}")

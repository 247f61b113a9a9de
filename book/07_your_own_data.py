# %% [markdown]
# # 7. Your own data
#
# The paper assumes that we see every update, even those that change nothing. Few instruments do
# that. A real record shows the changes, or the state at regular times, and rarely all the units.
#
# This chapter measures what each way of observing costs. It then goes from a CSV file to a network,
# and says what an edge of that network does and does not mean. If you have a file and little time,
# start at [From a file to a network](#from-a-file-to-a-network), but do read the section after it.
#
# > **Note.** This chapter goes beyond the paper, and covers none of its sections. It uses the model
# > of [chapter 1](01_dynamics.ipynb) and `l1nb.infer` from
# > [chapter 6](06_without_the_answer.ipynb). Spike trains have
# > [their own chapter](08_spike_trains.ipynb).

# %%
import contextlib
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import l1nb
import l1nb.cli
from l1nb._util.progress import progress
from l1nb.paper.display import diagrams, style
from l1nb.paper.display.page import say, setup, show, table
from l1nb.paper.extensions import partial_observation
from l1nb.paper.extensions.parallel_updates import simulate_parallel

setup()

# %% [markdown]
# Change these parameters and run all cells to see another case.

# %% tags=["parameters"]
N = 40  # spins
c = 5  # mean number of inputs to a spin
g = 1 / np.sqrt(2)  # coupling strength
T = 200  # updates per spin
intervals = [0.25, 0.5, 1, 2]  # times between snapshots
seed = 0

# %% [markdown]
# ## Three ways to watch one network
#
# We run the network once, and let three observers watch the same run.
#
# | The observer sees | History | For example |
# |---|---|---|
# | every update | `Updates` | a simulation |
# | every change, and its time | `Flips` | a log of switches |
# | all states, at regular times | `Snapshots` | frames of a film |

# %%
rng = np.random.default_rng(seed)
J = l1nb.diluted_sk(N, c, g, seed=rng)

updates = l1nb.simulate(J, T, scheme="poisson", seed=rng)
flips = updates.flips()
snapshots = updates.snapshots(interval=1)
print(updates, flips, snapshots, sep="\n")

# %% tags=["hide-input"]
fig, ax = style.figure(height=2.6)
shown = 16
own, changes = (h.times[(h.spins == 0) & (h.times < shown)] for h in (updates, flips))
values = np.append(updates.initial[0], updates.values[updates.spins == 0][: len(own)])
for row in range(3):
    level = row + 0.22 * np.append(values, values[-1])
    ax.step(np.r_[0, own, shown], level, where="post", color=style.GREY, linewidth=0.7)
ax.plot(own, 2 + 0.22 * values[1:], "o", color=style.BLACK, ms=4)
ax.plot(changes, 1 + 0.22 * values[1:][np.isin(own, changes)], "D", color=style.BLUE, ms=4)
looks = np.where(snapshots.states[: shown + 1, 0] > 0, 0.22, -0.22)
ax.plot(looks, "s", color=style.ORANGE, ms=4)
ax.set(xlabel="time $t$", yticks=range(3), yticklabels=["snapshots", "flips", "updates"])
ax.grid(False)
show(
    fig,
    """One spin (grey line), and what each observer records of it (symbols). Flips give the whole
    line, but not the updates that left it level. Snapshots lose the times of the changes, and can
    miss a short visit altogether.""",
    alt="""Three copies of a step-like trace, marked at every update, at every jump, and at regular
    times.""",
    number="7.1",
)

# %% [markdown]
# ### Flips: silence is evidence
#
# If a spin keeps its value for a long time, either its field holds it there or its clock happened
# not to tick. The likelihood of the flips weighs both
# ([Zeng and colleagues, 2012](https://arxiv.org/abs/1209.2401)). With the flip rate $w_i$ of
# Eq. (1.4), its logarithm is
#
# $$
# \sum_i \left[ \sum_{\text{flips of } i} \log w_i - \int w_i \, dt \right]. \tag{7.1}
# $$
#
# The sum rewards a high rate at the moments when the spin flipped, and the integral charges for a
# high rate at all other times. The clock rate $\gamma_0$ is now one more unknown. The package
# estimates it, so your times can be in any unit.
#
# It is tempting to skip Eq. (7.1), and pass the flips to the paper's likelihood as if they were
# updates. That throws away the silences, and pretends that a spin changes at every chance. We try
# it, to see the damage.

# %%
mistaken = partial_observation.flips_as_updates(flips)

# %% [markdown]
# ### Snapshots: a different model
#
# Between two snapshots, anything may have happened in any order. Rather than sum over all those
# paths, we fit a simpler model, in which every spin is updated at once from the last snapshot:
#
# $$
# p(\mathbf{s}' \mid \mathbf{s}) = \prod_i \frac{1 + s_i' \tanh H_i}{2}. \tag{7.2}
# $$
#
# This is the kinetic Ising model with **parallel updates**
# ([Roudi and Hertz, 2011](https://doi.org/10.1103/PhysRevLett.106.048702)). Here $H_i$ includes the
# spin's own last value, since a spin tends to stay as it was. That term is fitted without a
# penalty, and is never reported as an edge.
#
# For a system that moves in steps, Eq. (7.2) can be exactly right. For our network it is an
# approximation.
#
# ## What each way costs
#
# The same two calls work on every kind of history. We score the ranking of the bonds by
# $\epsilon$, the error of [chapter 4](04_results.ipynb), which is 0.5 for guessing.
#
# We also ask for a list of edges with `fdr=0.1`, which aims for one false edge in ten. We can count
# on that, give or take chance, only where the model is right: for updates and for flips.

# %%
views = {"Updates": updates, "Flips": flips, "Flips taken for updates": mistaken}
views |= {f"Snapshots every {dt}": updates.snapshots(dt) for dt in intervals}

scores = {}
with warnings.catch_warnings():
    # infer warns when it can locate only a few of the bonds. The table will show us where.
    warnings.filterwarnings("ignore", "The history is too short")
    for name, history in progress(list(views.items()), label="Observing"):
        scores[name] = partial_observation.score(l1nb.fit_path(history), l1nb.infer(history), J)

# %% tags=["remove-input"]
table(
    {
        "Seen": name,
        r"$\epsilon$, L1 path": f"{score.path_epsilon:.2f}",
        r"$\epsilon$, `infer`": f"{score.epsilon:.2f}",
        "True edges": score.true,
        "False edges": score.false,
    }
    for name, score in scores.items()
)

# %% tags=["hide-input"]
fig, (left, right) = style.figure(1, 2, height=3.2, sharey=True)
labels = [name.replace("taken for", "as").replace(" every", ",") for name in views]
left.barh(labels, [score.epsilon for score in scores.values()], color=style.GREY)
left.set(xlabel=r"error $\epsilon$ of infer", title="(a) The ranking", xlim=(0, 0.5))
left.invert_yaxis()
true, false = np.array([(score.true, score.false) for score in scores.values()]).T
right.barh(labels, true, color=style.BLUE, label="true edges")
right.barh(labels, false, left=true, color="w", ec=style.RED, hatch="////", label="false edges")
right.axvline(np.count_nonzero(J), color=style.BLACK, linestyle=":", label="all the bonds")
right.set(xlabel="edges listed", title="(b) The list")
style.legend(fig)
show(
    fig,
    """One run of one network, seen in different ways. The less we see, (a) the worse the bonds are
    ranked and (b) the fewer are found.""",
    alt="""Two bar charts. The error grows and the number of true edges falls from updates to flips
    to ever coarser snapshots.""",
    number="7.2",
)

# %% tags=["remove-input"]
say(f"""Of the {np.count_nonzero(J)} bonds, the updates reveal **{scores["Updates"].true}** and the
flips **{scores["Flips"].true}**. The count falls to {scores["Flips taken for updates"].true} for
the same flips with the wrong likelihood, and to
{scores[f"Snapshots every {intervals[0]}"].true} for snapshots at an interval of {intervals[0]}.
This is one network; the
[observation benchmark](reference/observation.md) repeats the comparison on many.""")

# %% [markdown]
# ### Indirect paths look direct
#
# A longer record makes up for lost information. It does not make up for a wrong model.
#
# Suppose that $j$ acts on $k$, and $k$ on $i$. If both steps fit between two snapshots, we see $j$
# change and $i$ follow, with no sign of the go-between. At weak coupling, the mean state after a
# time $\Delta$ is $e^{(J - 1)\Delta}\,\mathbf{s}$, and the matrix that the snapshots reveal is
#
# $$
# e^{-\Delta} \left( 1 + \Delta J + \tfrac{1}{2} \Delta^2 J^2 + \dots \right). \tag{7.3}
# $$
#
# The entry $(J^2)_{ij} = \sum_k J_{ik} J_{kj}$ adds up the two-step paths from $j$ to $i$. So among
# pairs with *no* bond, we expect couplings fitted to snapshots to follow $J^2$, and those fitted to
# updates not to. We use a record fifty times longer, so that noise does not hide the effect.

# %%
long = l1nb.simulate(J, 50 * T, scheme="poisson", seed=rng)
absent = (J == 0) & ~np.eye(N, dtype=bool)
two_steps = (J @ J)[absent].round(9)

fitted = {}
for name, history in {"Updates": long, "Snapshots": long.snapshots(1)}.items():
    fitted[name] = l1nb.fit(history, penalty=0).couplings[absent]
    print(f"{name}: correlation with J² = {np.corrcoef(two_steps, fitted[name])[0, 1]:z.2f}")

# %% tags=["hide-input"]
fig, axes = style.figure(1, 2, height=2.7, sharey=True)
spread = np.linspace(-0.15, 0.15, absent.sum()) * g**2 / c
for ax, letter, (name, couplings) in zip(axes, "ab", fitted.items(), strict=True):
    ax.plot(two_steps + spread, couplings, ".", color=style.GREY, ms=2, label="pair with no bond")
    means = pd.Series(couplings).groupby(two_steps).mean()
    ax.plot(means.index, means, "o-", color=style.RED, ms=4, label="mean")
    ax.set(xlabel="two-step paths $(J^2)_{ij}$", title=f"({letter}) {name}")
axes[0].set(ylabel="fitted coupling")
style.legend(fig)
show(
    fig,
    """Couplings fitted to pairs that have no bond, spread sideways a little to be seen. (a) With
    every update they are noise. (b) With snapshots one unit of time apart, they take the sign and
    size of the two-step paths.""",
    alt="""Two scatter plots. The mean fitted coupling is flat at zero in the first, and rises with
    the strength of the indirect path in the second.""",
    number="7.3",
)

# %% [markdown]
# These false couplings are not noise, so more data only make `infer` surer of them.

# %%
listed = partial_observation.edge_mask(l1nb.infer(long.snapshots(1)))
false_edges = listed & absent
print(f"edges listed: {listed.sum()}, of which false: {false_edges.sum()}")
print(f"false edges that span a two-step path: {np.mean(two_steps[listed[absent]] != 0):.0%}")
print(f"the same share among all pairs with no bond: {np.mean(two_steps != 0):.0%}")

# %% [markdown]
# In Eq. (7.3) the two-step term is smaller than the direct one by a factor of order $\Delta$. The
# remedy is therefore to **sample faster than the units respond**.
#
# ## From a file to a network
#
# Now we do as you would with data of your own. To have a file, we make one: twelve named units
# that move in steps, written as 0 and 1, with a column of times.

# %% tags=["hide-input"]
names = ["ant", "bee", "cat", "dog", "eel", "fox", "gnu", "hen", "jay", "owl", "pig", "ram"]
truth = l1nb.diluted_sk(len(names), 2, 0.6, seed=rng)
states = simulate_parallel(truth, 999, seed=rng)

workspace = tempfile.TemporaryDirectory()
folder = Path(workspace.name)
pd.DataFrame((states + 1) // 2, columns=names).to_csv(folder / "activity.csv", index_label="time")
print(*(folder / "activity.csv").read_text().splitlines()[:4], "...", sep="\n")

# %% [markdown]
# ### In Python
#
# `l1nb.read` works out what the file holds. Check that it has understood: the kind of history, the
# number of units and the length. Where a file could be read in two ways, it stops and names the
# option that settles it. The [files page](reference/files.md) lists the formats and the options.

# %%
history = l1nb.read(folder / "activity.csv")
print(history)

# %% [markdown]
# `l1nb.infer` needs no settings. Each row of its table is an edge from a source to a target, with
# its coupling and the probability that it exists.

# %%
network = l1nb.infer(history)
edges = network.edges(fdr=0.1)
table(edges.head(5), formats=".2f")

# %% tags=["hide-input"]
fig, (left, right) = style.figure(1, 2, height=3.0)
l1nb.plot.network(network, ax=left)
l1nb.plot.matrix(network, ax=right)
left.set(title="(a) The edges")
right.set(title="(b) The couplings")
show(
    fig,
    """The network found in the file, drawn by `l1nb.plot.network` and `l1nb.plot.matrix`. Arrows
    run from source to target; in the matrix, a row is a target.""",
    alt="Twelve named units on a circle joined by arrows, beside a sparse matrix of couplings.",
    number="7.4",
)

# %% tags=["remove-input"]
found = partial_observation.edge_mask(network)
say(f"""Since we made the file, we can check. The list has {found.sum()} edges, and
{np.sum(found & (truth != 0))} of them are among the {np.count_nonzero(truth)} true bonds. With
`fdr=0.1`, the list goes on into doubtful edges until it expects a tenth to be false. Ask for less
if you want only the sure ones.""")

# %% [markdown]
# With real data there is no answer to check against, but we can still test the model. We learn from
# the early part of the record, and predict the rest.

# %%
fig, axes = style.figure(1, 2, height=2.7)
l1nb.plot.goodness_of_fit(history, axes=axes)
show(
    fig,
    """Goodness of fit. Left: how much better each unit is predicted with its inputs than without;
    a unit with no inputs gains nothing. Right: predictions against outcomes. Points far from the
    diagonal would mean that the model does not suit the data.""",
    alt="Gains that fall with rank towards zero, beside points that lie along a diagonal.",
    number="7.5",
)

# %% [markdown]
# ### From the command line
#
# The same work is one line in a terminal:
#
# ```text
# l1nb infer activity.csv -o edges.csv
# ```
#
# Here we call that command from Python, and expect the same edges as above.

# %%
with contextlib.chdir(folder), contextlib.redirect_stderr(sys.stdout):
    l1nb.cli.main(["infer", "activity.csv", "-o", "edges.csv"])

written = pd.read_csv(folder / "edges.csv")
workspace.cleanup()
ends = ["source", "target"]
print("the same edges:", written[ends].to_numpy().tolist() == edges[ends].to_numpy().tolist())

# %% [markdown]
# The name after `-o` chooses the output: `.graphml` for Gephi or Cytoscape, `.npz` or `.mat` for
# the matrices, `.png` for a figure. For measured values such as prices, add `--binarize change` or
# `--binarize median`.
#
# ## What an edge means
#
# An edge from $j$ to $i$ means this: **the state of $j$ helps to predict what $i$ does next, even
# when all the other recorded units are taken into account.**
#
# That is more than a correlation. It has a direction, and it discounts whatever passes through
# other *recorded* units. But it is less than a wire, because of the units that were not recorded.
#
# Take six spins in two groups. In one, a driver acts on A and on B. In the other, X acts on Y
# through a relay. We infer the network twice: from all six, and without the driver and the relay.

# %%
units = ["driver", "A", "B", "X", "relay", "Y"]
wiring = pd.DataFrame(0.0, index=units, columns=units)  # row = target
wiring.loc["A", "driver"] = wiring.loc["B", "driver"] = 1
wiring.loc["relay", "X"] = wiring.loc["Y", "relay"] = 1

run = l1nb.simulate(wiring, 5000, seed=rng)
everything = l1nb.Updates(run.initial, run.spins, run.values, names=units)
recordings = {
    "All six recorded": l1nb.infer(everything),
    "Two hidden": l1nb.infer(partial_observation.only(everything, [1, 2, 3, 5])),
}
for name, result in recordings.items():
    print(f"{name}:")
    for edge in result.edges(fdr=0.01).sort_values(ends).itertuples():
        print(f"  {edge.source} → {edge.target}: {edge.coupling:.1f}, p = {edge.probability:.2f}")

# %% tags=["hide-input"]
places = dict(zip(units, [(0.5, 1), (0, 0), (1, 0), (1.8, 0), (2.3, 1), (2.8, 0)], strict=True))
fig, axes = style.figure(1, 2, height=2.2)
for ax, letter, (name, result) in zip(axes, "ab", recordings.items(), strict=True):
    diagrams.draw_edges(ax, result.edges(fdr=0.01), wiring, places, result.names)
    ax.set(title=f"({letter}) {name}")
style.legend(fig)
show(
    fig,
    """Hidden units make edges. (a) With every unit recorded, the wiring is found. (b) Without the
    driver, A and B seem to act on each other. Without the relay, X seems to act on Y.""",
    alt="""Two diagrams of six units. In the first, solid arrows follow the wiring. In the second,
    two units are greyed out, and dashed arrows join units that have no bond.""",
    number="7.6",
)

# %% [markdown]
# The edges of Figure 7.6(b) are not mistakes of statistics: A does help to predict B, because A is
# our only news of the driver. But the two cases differ in what an experiment would find. Force X
# up, and Y will follow. Force A up, and B will not notice. The table of edges cannot tell you which
# case you are in.
#
# So read a network with these limits in mind.
#
# - **An edge is not proof of a cause.** A hidden unit, a shared stimulus or a slow drift can each
#   make one.
# - **An edge is not proof of a direct link.** A hidden relay or slow sampling can skip a step.
# - **A missing edge is not proof of no link.** The bond may be too weak for the length of your
#   record.
# - **Probabilities and `fdr` allow for noise only.** They assume that the model is right, and a
#   good fit does not rule out hidden units.
#
# ## Summary
#
# - Flips carry less information than updates. They need their own likelihood, Eq. (7.1), which
#   counts the silences too.
# - Snapshots lose more as their interval grows, and they make indirect paths look direct.
# - `l1nb.read` and `l1nb.infer`, or the command `l1nb infer`, take a file to a table of edges.
# - An edge is a statement about prediction among the recorded units.
#
# ## Exercises
#
# ### Exercise 1: seconds or milliseconds
#
# Multiply all the times of `flips` by 1,000, and fit both versions at the same penalty. Should the
# couplings change? What if you also state a rate, and state it ten times too high?

# %% [markdown]
# #### Solution

# %% [markdown]
# Apart from a constant, Eq. (7.1) depends on time only through $\gamma_0 t$. An estimated rate
# absorbs the change of unit. A rate that is stated wrongly cannot: the model must then explain why
# the spins flip so rarely, and it distorts the couplings to do so.

# %%
penalty = np.sqrt(T)
seconds = l1nb.fit(flips, penalty).couplings
for rate in (None, 0.01):
    slow = l1nb.Flips(
        flips.initial, flips.spins, 1000 * flips.times, stop=1000 * flips.stop, rate=rate
    )
    change = np.abs(l1nb.fit(slow, penalty).couplings - seconds).max()
    print(f"rate={rate}: the largest change in a coupling is {change:.1f}")

# %% [markdown]
# ### Exercise 2: hide half of the network
#
# Infer a network from only the first half of the spins. Use the history `updates`, and then `long`.
# Do more data lower the share of false edges?

# %% [markdown]
# #### Solution

# %% [markdown]
# No. In a short record the edges made by hidden units are mostly too weak to be seen. A long record
# finds them, and reports them with confidence.

# %%
half = np.arange(N // 2)
for name, history in {"updates": updates, "long": long}.items():
    listed = partial_observation.edge_mask(l1nb.infer(partial_observation.only(history, half)))
    wrong = np.sum(listed & (J[np.ix_(half, half)] == 0))
    print(f"{name}: {listed.sum()} edges, of which {wrong} are false")

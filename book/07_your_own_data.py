# %% [markdown]
# # 7. Your own data
#
# > **Beyond the paper.** Nothing in this chapter is a claim of
# > [Zeng, Hertz and Roudi (2012)](https://arxiv.org/abs/1211.3671).
#
# So far the model has been exactly right, because we simulated it. A real recording breaks it.
# People differ, conditions drift, and no instrument sees every update. A method that ignores these
# things does not merely lose accuracy: it reports false edges, and is sure of them.
#
# In this chapter we make that happen, and remove the cause in a few lines. We then go from a CSV
# file to a network, measure what each way of observing costs, and say what an edge means.
#
# It assumes [chapter 1](01_dynamics.ipynb) and [chapter 6](06_without_the_answer.ipynb). If you
# have a file and little time, start at [From a file to a network](#from-a-file-to-a-network). The
# notebook runs in about 35 seconds.

# %%
import contextlib
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import l1nb
import l1nb.cli
from l1nb.paper.display import diagrams, style
from l1nb.paper.display.page import say, setup, show, table

setup()

# %% [markdown]
# Change these parameters and run all cells to see another case.

# %% tags=["parameters"]
N = 40  # spins
c = 5  # mean number of inputs to a spin
g = 2**-0.5  # coupling strength
people = 50  # in the diary study
days = 40  # rows for each person
spread = 0.6  # of the baselines, between people
T = 200  # updates per spin, under Glauber dynamics
seed = 0

# %% [markdown]
# ## A table of states
#
# The commonest kind of recording is a table, with a row for each time and a column for each unit.
# The simplest model for it updates every spin at once, from the row before:
#
# $$
# p(\mathbf{s}' \mid \mathbf{s}) = \prod_i \frac{1 + s_i' \tanh H_i}{2},
# \qquad H_i = h_i + \sum_j J_{ij} s_j. \tag{7.1}
# $$
#
# This is the kinetic Ising model with **parallel updates**
# ([Roudi and Hertz, 2011](https://doi.org/10.1103/PhysRevLett.106.048702)). We write its simulator
# so that each row may have external fields of its own. We also write a function that marks a list
# of edges against the true network.

# %%
rng = np.random.default_rng(seed)
J = l1nb.diluted_sk(N, c, g, seed=rng)


def run(J, h):
    states, s = np.empty(h.shape), rng.choice([-1, 1], len(J))
    for t in range(len(h)):
        up = rng.random(len(J)) < (1 + np.tanh(h[t] + J @ s)) / 2
        states[t] = s = np.where(up, 1, -1)
    return states


def marks(network, J):
    edges = network.edges(fdr=0.1)
    real = J[edges.target, edges.source] != 0
    return {"True edges": real.sum(), "False edges": (~real).sum()}


# %% [markdown]
# ## How false edges arise
#
# Think of a diary study. Each day, each person says whether they feel worried, tired, cheerful and
# so on. The moods act on each other in the same way in everybody. But some people are just more
# often worried than others, so each person has **baselines**: external fields of their own.

# %%
person = np.repeat(np.arange(people), days)  # whose row it is
baselines = spread * rng.standard_normal((people, N))
states = run(J, baselines[person])

# %% [markdown]
# We first fit Eq. (7.1) as it stands, with one external field for each unit. That is what
# `adjust=False` asks for. With `fdr=0.1`, one edge in ten should be false.

# %%
diary = l1nb.Snapshots(states, subjects=person)
naive = l1nb.infer(diary, adjust=False)
table([marks(naive, J)])

# %% [markdown]
# Far more than a tenth are false. To see why, take two units with no bond. Among only fifty
# people, those with a high baseline for the first unit will, by chance, tend to have a high (or a
# low) baseline for the second. The first unit then helps to predict the second, because it hints at
# whose row this is.
#
# The fit sees that pattern repeated in two thousand rows, and takes it for two thousand pieces of
# evidence. Longer diaries would only make it surer.
#
# ### The remedy
#
# Put the baselines into the model, and fit them together with the couplings. For a row of person
# $k$, the local field becomes
#
# $$
# H_i = h_i + b_{ik} + \sum_j J_{ij} s_j. \tag{7.2}
# $$
#
# Each $b_{ik}$ is one more input to the regression of chapter 2: a column that is 1 in that
# person's rows, and 0 elsewhere. It has few rows to learn from, so we give it a Gaussian prior with
# the standard deviation `spread`.
#
# The function below fits every unit by Newton's method. It returns each coupling's **z-score**,
# which is the coupling divided by its standard error.

# %%
later = 1 + np.flatnonzero(person[1:] == person[:-1])  # rows with a yesterday


def z_scores(extra):
    X = np.c_[states[later - 1], np.ones(len(later)), extra]
    prior = np.diag(np.r_[np.zeros(N + 1), np.full(extra.shape[1], spread**-2)])
    z = np.empty((N, N))
    for i in range(N):
        theta = np.zeros(X.shape[1])
        for _ in range(7):
            mean = np.tanh(X @ theta)
            hessian = (X.T * (1 - mean**2)) @ X + prior
            gradient = X.T @ (states[later, i] - mean) - prior @ theta
            theta += np.linalg.solve(hessian, gradient)
        z[i] = (theta / np.sqrt(np.diag(np.linalg.inv(hessian))))[:N]
    return z


without = z_scores(np.empty((len(later), 0)))
with_baselines = z_scores(np.eye(people)[person[later]])

# %% [markdown]
# If the model is right, the z-scores of the absent bonds are noise with a standard deviation of 1.

# %%
absent = (J == 0) & ~np.eye(N, dtype=bool)
print(f"without baselines: {without[absent].std():.2f}")
print(f"with baselines:    {with_baselines[absent].std():.2f}")

# %% tags=["hide-input"]
fig, axes = style.figure(1, 2, height=2.6, sharey=True)
limit = np.ceil(np.abs([without, with_baselines])[:, J != 0].max())
bins, x = np.arange(-limit, limit + 0.5, 0.5), np.linspace(-4, 4, 100)
noise = absent.sum() * 0.5 * np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi)
panels = {"(a) Without baselines": without, "(b) With baselines": with_baselines}
for ax, (title, z) in zip(axes, panels.items(), strict=True):
    ax.hist(z[absent], bins, color=style.GREY, label="absent bonds")
    ax.hist(z[J != 0], bins, histtype="step", color=style.TRUE_BOND, label="true bonds")
    ax.plot(x, noise, "--", color=style.RED, linewidth=1, label="noise alone")
    ax.set(xlabel="z-score", title=title)
axes[0].set(ylabel="number of pairs")
style.legend(fig)
show(
    fig,
    """(a) When the baselines are ignored, the absent bonds scatter more widely than noise would,
    and the tails pass for weak bonds. (b) With the baselines in the model, they follow the curve
    for noise, and the true bonds stand clear of them.""",
    alt="""Two histograms of z-scores. In the first, the central heap is wider than a dashed
    bell curve. In the second it fits the curve, with a small heap of true bonds on each side.""",
    number="7.1",
)

# %% [markdown]
# By default, `l1nb.infer` does the same. It is not told `spread`, which it learns from the data.
# Its **notes** say what it allowed for.

# %%
adjusted = l1nb.infer(diary)
table([marks(adjusted, J)])
print(*adjusted.notes, sep="\n")

# %% [markdown]
# Its z-scores for the true bonds should be about as large as ours.

# %%
ours, bonds = with_baselines[J != 0], adjusted.couplings[J != 0]
theirs = bonds / adjusted.standard_errors[J != 0]
print(f"mean |z|: {np.abs(ours).mean():.1f} by hand, {np.abs(theirs).mean():.1f} from infer")

# %% [markdown]
# ### Other backgrounds
#
# We call anything that moves the local fields, apart from the couplings, a **background**.
# Baselines are one kind. A slow drift, a stimulus that repeats in each trial, and a hidden signal
# that reaches many units are others. They all make false edges, and they all have the same remedy:
# more columns in the regression, under a prior whose width is learnt.
#
# Here a hidden rhythm with a period of 25 rows drives every unit, and we say nothing about it.

# %%
rhythm = np.sqrt(2) * np.sin(2 * np.pi * np.arange(people * days) / 25)
driven = l1nb.Snapshots(run(J, np.outer(rhythm, spread * rng.standard_normal(N))))
fits = {adjust: l1nb.infer(driven, adjust=adjust) for adjust in (False, True)}

# %% tags=["remove-input"]
table({"Adjusted": "yes" if k else "no", **marks(fit, J)} for k, fit in fits.items())
say(f"The notes say: *{' '.join(fits[True].notes)}*")

# %% [markdown]
# The [reference](reference/observation.md) lists all the backgrounds that `infer` looks for, and
# measures how well it does with each.
#
# ### A control that needs no answer
#
# With real data we cannot count the false edges. But we can make a copy of the data in which
# *every* edge is false. `shifted` rotates each unit's column in time, by a different amount for
# each unit, and within each person. Baselines and slow changes survive that. Influences between
# units do not.

# %%
control = diary.shifted(seed)
for adjust in (False, True):
    edges = l1nb.infer(control, adjust=adjust).edges(fdr=0.1)
    print(f"adjust={adjust}: {len(edges)} edges in the shifted diary")

# %% [markdown]
# Run this control on your own data. If it lists more than a few edges, do not trust the real list.
# Passing it is not a proof, since shifting also breaks up a fast signal that the units share.
#
# ## From a file to a network
#
# Now we do as you would with data of your own. To have a file, we make one: a smaller diary of
# eight moods, written as 0 and 1. One answer in twenty was left blank.

# %% tags=["hide-input"]
moods = ["calm", "cheerful", "irritable", "lonely", "sad", "tired", "tense", "worried"]
truth = l1nb.diluted_sk(len(moods), 2, 0.6, seed=rng)
answers = run(truth, spread * rng.standard_normal((people, len(moods)))[person]) > 0
blank = rng.random(answers.shape) < 0.05
rows = {"person": 1 + person, "day": np.tile(1 + np.arange(days), people)}
sheet = pd.DataFrame(answers, columns=moods).astype("Int8").mask(blank)

workspace = tempfile.TemporaryDirectory()
folder = Path(workspace.name)
pd.DataFrame(rows).join(sheet).to_csv(folder / "diary.csv", index=False)
print(*(folder / "diary.csv").read_text().splitlines()[:4], "...", sep="\n")

# %% [markdown]
# ### Inspect the file
#
# First check that the file is understood. In a terminal you would type `l1nb inspect diary.csv`.
# Here we call the same command from Python.


# %%
def command(line):
    with contextlib.chdir(folder), contextlib.redirect_stderr(sys.stdout):
        l1nb.cli.main(line.split()[1:])


command("l1nb inspect diary.csv")

# %% [markdown]
# Each column has a role. If one is wrong, name it with a flag such as `--subject`, `--time` or
# `--covariates`. For ratings or other measured values, add `--binarize median`. The
# [files page](reference/files.md) lists all the formats and flags.
#
# ### Infer the network
#
# `l1nb.read` gives the history, and `l1nb.infer` needs no settings. Each row of its table is an
# edge from a source to a target, with its coupling and the probability that it exists.

# %%
history = l1nb.read(folder / "diary.csv")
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
    run from source to target. In the matrix, a row is a target.""",
    alt="Eight named moods on a circle joined by arrows, beside a sparse matrix of couplings.",
    number="7.2",
)

# %% tags=["remove-input"]
wires = pd.DataFrame(truth, index=moods, columns=moods).stack()
real = np.count_nonzero(wires[list(zip(edges.target, edges.source, strict=True))])
say(f"""Since we made the file, we can check. The list has {len(edges)} edges, and {real} of them
are among the {np.count_nonzero(truth)} true bonds. The list goes on into doubtful edges until it
expects a tenth to be false, but it never takes one whose probability is under 0.2.""")

# %% [markdown]
# A second check that needs no answer is to hide some of the outcomes, fit the rest, and see how
# well the hidden ones are predicted. The call is `l1nb.plot.goodness_of_fit(history)`.

# %% tags=["hide-input"]
fig, axes = style.figure(1, 2, height=2.7)
l1nb.plot.goodness_of_fit(history, axes=axes)
show(
    fig,
    "Goodness of fit. Left: how much better each unit is predicted with its "
    "inputs than without. Right: predictions against outcomes. Points far "
    "from the diagonal would mean that the model does not suit the data.",
    alt="Gains that fall with rank, beside points that lie along a diagonal.",
    number="7.3",
)

# %% [markdown]
# One line in a terminal does the reading, the inference and the shifted control. We expect the same
# edges as above.

# %%
command("l1nb infer diary.csv --control -o edges.csv")

written = pd.read_csv(folder / "edges.csv")
workspace.cleanup()
ends = ["source", "target"]
print("the same edges:", np.array_equal(written[ends], edges[ends]))

# %% [markdown]
# The name after `-o` chooses the output: `.graphml` for Gephi or Cytoscape, `.png` for a figure,
# and `.npz` or `.mat` for the whole result, which `l1nb.load` opens again.
#
# ## Three ways to watch one network
#
# We now return to the paper's dynamics, in which each spin is updated at its own random times. The
# paper assumes that we see every update, even those that change nothing. Few instruments do that.
# We run the network once, and let three observers watch the same run.
#
# | The observer sees | History | For example |
# |---|---|---|
# | every update | `Updates` | a simulation |
# | every change, and its time | `Flips` | a log of switches |
# | all states, at regular times | `Snapshots` | frames of a film |

# %%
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
    number="7.4",
)

# %% [markdown]
# ### Flips: silence is evidence
#
# If a spin keeps its value for a long time, either its local field holds it there or its clock
# happened not to tick. The likelihood of the flips weighs both
# ([Zeng and colleagues, 2012](https://arxiv.org/abs/1209.2401)). With the flip rate $w_i$ of
# Eq. (1.4), its logarithm is
#
# $$
# \sum_i \left[ \sum_{\text{flips of } i} \log w_i - \int w_i \, dt \right]. \tag{7.3}
# $$
#
# The sum rewards a high rate at the moments when the spin flipped, and the integral charges for a
# high rate at all other times. The clock rate $\gamma_0$ is now one more unknown. The package
# estimates it, so your times can be in any unit.
#
# It is tempting to skip Eq. (7.3), and pass the flips to the paper's likelihood as if they were
# updates. That throws away the silences, and pretends that a spin changes at every chance. We try
# it, to see the damage.

# %%
flipped = np.isin(updates.times, flips.times)
mistaken = l1nb.Updates(updates.initial, flips.spins, updates.values[flipped])

# %% [markdown]
# ### What each way costs
#
# The same call works on every kind of history. We count the edges as before. We also score the
# ranking of the bonds by $\epsilon$, the error of [chapter 4](04_results.ipynb), which is 0.5 for
# guessing. For the coarsest snapshots, `infer` warns that it cannot locate most of the bonds.

# %%
views = {"Updates": updates, "Flips": flips, "Flips as updates": mistaken}
views |= {f"Snapshots every {dt}": updates.snapshots(dt) for dt in (0.25, 1)}

scores = {}
for name, view in views.items():
    result = l1nb.infer(view)
    epsilon = l1nb.roc_curve(result.probability, J).epsilon
    scores[name] = {"epsilon": epsilon, **marks(result, J)}

# %% tags=["hide-input"]
fig, (left, right) = style.figure(1, 2, height=2.7, sharey=True)
epsilons, true, false = pd.DataFrame(scores).to_numpy()
left.bar_label(left.barh(list(views), epsilons, color=style.GREY), fmt=" %.2f", fontsize=7)
left.set(xlabel=r"error $\epsilon$", title="(a) The ranking", xlim=(0, 0.6))
left.invert_yaxis()
right.barh(list(views), true, color=style.TRUE_BOND, label="true edges")
right.barh(
    list(views), false, left=true, color="w", ec=style.RED, hatch="////", label="false edges"
)
right.axvline(np.count_nonzero(J), color=style.BLACK, linestyle=":", label="all the bonds")
right.set(xlabel="edges listed", title="(b) The list")
style.legend(fig)
show(
    fig,
    """One run of one network, seen in different ways. The less we see, (a) the worse the bonds are
    ranked and (b) the fewer are found.""",
    alt="""Two bar charts. The error grows and the number of true edges falls from updates to flips
    to ever coarser snapshots.""",
    number="7.5",
)

# %% tags=["remove-input"]
say(f"""Of the {np.count_nonzero(J)} bonds, the updates reveal **{true[0]:.0f}** and the flips
**{true[1]:.0f}**. The count falls to {true[2]:.0f} for the same flips with the wrong likelihood,
and to {true[3]:.0f} for the more frequent snapshots. This is one network; the
[reference](reference/observation.md) repeats the comparison on many.""")

# %% [markdown]
# ### Snapshots: indirect paths look direct
#
# A longer record makes up for lost information. It does not make up for a wrong model, and
# Eq. (7.1) is the wrong model for snapshots of Glauber dynamics.
#
# Suppose that $j$ acts on $k$, and $k$ on $i$. If both steps fit between two snapshots, we see $j$
# change and $i$ follow, with no sign of the go-between. At weak coupling, the mean state after a
# time $\Delta$ is $A \mathbf{s}$, where
#
# $$
# A = e^{(J - 1)\Delta}
# = e^{-\Delta} \left( 1 + \Delta J + \tfrac{1}{2} \Delta^2 J^2 + \dots \right). \tag{7.4}
# $$
#
# The entry $(J^2)_{ij} = \sum_k J_{ik} J_{kj}$ adds up the two-step paths from $j$ to $i$. So $A$
# has entries for pairs with no bond. But Eq. (7.4) also shows the way out, for the matrix logarithm
# of $A$ is $(J - 1)\Delta$, which holds the direct bonds alone.
#
# We estimate $A$ by linear regression of each snapshot on the one before. The record is fifty times
# longer than before, so that noise does not hide the effect.

# %%
long = l1nb.simulate(J, 50 * T, scheme="poisson", seed=rng)
film = long.snapshots(interval=1)

frames = film.states - film.states.mean(axis=0)
A = np.linalg.lstsq(frames[:-1], frames[1:], rcond=None)[0].T
eigenvalues, vectors = np.linalg.eig(A)
log_A = (vectors * np.log(eigenvalues + 0j) @ np.linalg.inv(vectors)).real

# %% tags=["hide-input"]
fig, axes = style.figure(1, 2, height=2.7)
two_steps = (J @ J)[absent].round(9)
sideways = np.linspace(-0.15, 0.15, absent.sum()) * g**2 / c
panels = {"(a) The regression $A$": A, "(b) Its logarithm": log_A}
for ax, (title, matrix) in zip(axes, panels.items(), strict=True):
    ax.plot(two_steps + sideways, matrix[absent], ".", color=style.GREY, ms=2, label="absent bond")
    means = pd.Series(matrix[absent]).groupby(two_steps).mean()
    ax.plot(means.index, means, "o-", color=style.RED, ms=4, label="mean")
    ax.set(xlabel="two-step paths $(J^2)_{ij}$", ylabel="entry of the matrix", title=title)
style.legend(fig)
show(
    fig,
    """The entries for pairs that have no bond, spread sideways a little to be seen. (a) In the
    regression they rise with the two-step paths. (b) In its logarithm they are noise.""",
    alt="""Two scatter plots. The mean rises with the strength of the indirect path in the first,
    and is flat at zero in the second.""",
    number="7.6",
)

# %% tags=["remove-input"]
slope = np.polyfit(two_steps, l1nb.fit(film, penalty=0).couplings[absent], 1)[0]
say(f"""The false couplings are small. In a fit of Eq. (7.1), they are about {slope:.2f} times the
two-step paths. But they are not noise, so a long record is enough to list them.""")

# %% [markdown]
# `l1nb.infer` recognises continuous dynamics, because two units with a bond then also move together
# *within* a row. It takes the logarithm itself. To see the difference, we also tell it, wrongly,
# that the updates were parallel.

# %%
wrong = l1nb.infer(l1nb.Snapshots(film.states, dynamics="parallel"), adjust=False)
right = l1nb.infer(film)

# %% tags=["remove-input"]
results = {"Parallel updates": wrong, "Chosen by `infer`": right}
table({"Dynamics": name, **marks(result, J)} for name, result in results.items())
say(f"The notes say: *{' '.join(right.notes)}*")

# %% [markdown]
# The logarithm magnifies noise, and more so the longer the interval. If you can choose, **sample
# faster than the units respond**.
#
# ## What an edge means
#
# An edge from $j$ to $i$ means this: **the state of $j$ helps to predict what $i$ does next, even
# when all the other recorded units are taken into account.**
#
# That is more than a correlation. It has a direction, and it discounts whatever passes through
# other *recorded* units. But it is less than a wire, because of the units that were not recorded. A
# hidden signal that reaches many units leaves a pattern that can be found. A hidden unit that
# reaches only one or two does not.
#
# Take six spins in two groups. In one, a driver acts on A and on B. In the other, X acts on Y
# through a relay. We infer the network twice: from all six, and without the driver and the relay.
# In the second case `infer` notices that something unseen moves the units, but it cannot say what.

# %%
units = np.array(["driver", "A", "B", "X", "relay", "Y"])
wiring = pd.DataFrame(0.0, index=units, columns=units)  # row = target
wiring.loc["A", "driver"] = wiring.loc["B", "driver"] = 1
wiring.loc["relay", "X"] = wiring.loc["Y", "relay"] = 1
six = l1nb.simulate(wiring, 5000, seed=rng)


def only(history, kept, names=None):  # as if the others were not recorded
    seen = np.isin(history.spins, kept)
    spins, values = np.searchsorted(kept, history.spins[seen]), history.values[seen]
    return l1nb.Updates(history.initial[kept], spins, values, names=names)


choices = {"All six recorded": [0, 1, 2, 3, 4, 5], "Two hidden": [1, 2, 3, 5]}
recordings = {name: l1nb.infer(only(six, kept, units[kept])) for name, kept in choices.items()}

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
    number="7.7",
)

# %% [markdown]
# The edges of Figure 7.7(b) are not mistakes of statistics: A does help to predict B, because A is
# our only news of the driver. But the two cases differ in what an experiment would find. Force X
# up, and Y will follow. Force A up, and B will not notice. The table of edges cannot tell you which
# case you are in.
#
# So read a network with these limits in mind.
#
# - **An edge is not proof of a cause.** A hidden unit that drives both ends can make one.
# - **An edge is not proof of a direct link.** A hidden relay can skip a step.
# - **A missing edge is not proof of no link.** The bond may be too weak for the length of your
#   record. [Chapter 9](09_a_real_recording.ipynb) says how long is long enough.
# - **With measured values cut in two, most pairs may be listed.** The cut hides part of each unit's
#   state, and its neighbours hint at that part. `infer` warns when this happens. Rank the edges by
#   the size of their couplings.
#
# ## Summary
#
# - A background that is ignored makes false edges, and more data make them surer.
# - The remedy is to fit the background together with the couplings. `l1nb.infer` does that for
#   tables of states, and says so in its notes.
# - Inspect a file before you infer from it, and run the shifted control afterwards.
# - Flips carry less information than updates, and snapshots less again. Each needs its own model.
# - An edge is a statement about prediction among the recorded units.
#
# ## Exercises
#
# ### Exercise 1: a known input
#
# Suppose that the rhythm was measured: it might be the hours of daylight. Give it to
# `l1nb.Snapshots` as `covariates`. What do the notes say now?

# %% [markdown]
# #### Solution

# %% [markdown]
# A covariate is one more column of the regression. It leaves nothing for a hidden signal to
# explain.

# %%
told = l1nb.infer(l1nb.Snapshots(driven.states, covariates=rhythm[:, None]))
table([marks(told, J)])
print(*told.notes, sep="\n")

# %% [markdown]
# ### Exercise 2: seconds or milliseconds
#
# Multiply all the times of `flips` by 1,000, and fit both versions at the same penalty. Should the
# couplings change? What if you also state a rate, and state it ten times too high?

# %% [markdown]
# #### Solution

# %% [markdown]
# Apart from a constant, Eq. (7.3) depends on time only through $\gamma_0 t$. An estimated rate
# absorbs the change of unit. A rate that is stated wrongly cannot: the model must then explain why
# the spins flip so rarely, and it distorts the couplings to do so.

# %%
penalty = np.sqrt(T)
seconds = l1nb.fit(flips, penalty).couplings
times, stop = 1000 * flips.times, 1000 * flips.stop
for rate in (None, 0.01):
    slow = l1nb.Flips(flips.initial, flips.spins, times, stop=stop, rate=rate)
    change = np.abs(l1nb.fit(slow, penalty).couplings - seconds).max()
    print(f"rate={rate}: the largest change in a coupling is {change:.1f}")

# %% [markdown]
# ### Exercise 3: hide half of the network
#
# Infer a network from only the first half of the spins. Use the history `updates`, and then `long`.
# Do more data lower the share of false edges?

# %% [markdown]
# #### Solution

# %% [markdown]
# No. In a short record the edges made by hidden units are mostly too weak to be seen. A long record
# finds them, and only the warning tells us that something is wrong.

# %%
half = np.arange(N // 2)
table(
    {"History": name, **marks(l1nb.infer(only(record, half)), J)}
    for name, record in {"`updates`": updates, "`long`": long}.items()
)

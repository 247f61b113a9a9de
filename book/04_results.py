# %% [markdown]
# # 4. Results
#
# How well does each method find the bonds of a known network? This chapter recomputes the paper's
# Figures 1 to 4 on one realisation, lets you prune that network yourself in
# [the explorer](#the-explorer), and then repeats everything on many realisations to see which
# findings are more than luck.
#
# It covers section 5 of [Zeng, Hertz and Roudi (2012)](https://arxiv.org/abs/1211.3671), and uses
# the methods of [chapter 2](02_exact_learning.ipynb) and [chapter 3](03_quadratic_expansion.ipynb).
# Symbols are in the [notation table](reference/notation.md).

# %%
import warnings

import numpy as np

import l1nb
from l1nb.paper.display import figures
from l1nb.paper.display.explorer import explore
from l1nb.paper.display.page import say, setup, show, table
from l1nb.paper.replication import measures, published
from l1nb.paper.replication.ensembles import data_lengths, ensemble
from l1nb.paper.replication.experiment import LABELS, PATH_METHODS, Setting, explorer_cases
from l1nb.paper.replication.statistics import difference, spread
from l1nb.results.scores import count_errors

setup()

# %% [markdown]
# These are the paper's parameters; the seed was fixed before we saw any result. Change them and run
# all cells to see another case. The paper's numbers, shown for comparison, stay as they are.

# %% tags=["parameters"]
N = 40  # spins
c = 5  # mean number of inputs to a spin
g = 1 / np.sqrt(2)  # coupling strength
T = 5 * N  # updates per spin; the paper has 200
seed = 0
realisations = 24  # in each ensemble

# %%
setting = Setting(N, c, g, T)
J, history = setting.realise(seed)
print(f"{np.count_nonzero(J)} of {N * (N - 1)} possible bonds, each of size {np.abs(J).max():.3f}")

# %% [markdown]
# ## Without a penalty
#
# A true coupling is $0$ or $\pm g/\sqrt{c}$, and our task is to put each bond in the right one of
# these three classes. With a long history, maximum likelihood does that unaided. We fit the same
# network with ten times the data, with a quarter of it, and with our own $T$.
#
# Expect a warning. In the shortest history a spin has hardly more updates than parameters, so the
# likelihood has no maximum, and [chapter 2](02_exact_learning.ipynb)'s rule steps in.

# %%
lengths = data_lengths(setting)
fits = {each.T: l1nb.fit(each.realise(seed)[1], 0, tol=1e-9).couplings for each in lengths}

# %% tags=["hide-input"]
warnings.filterwarnings("ignore", "No maximum")  # From here on we count such spins instead.
show(
    figures.histograms(fits, J),
    """The paper's Figure 1: unpenalised couplings for a long, a short and an intermediate history.
    The left panels show all bonds together. The right panels separate present bonds (green, filled)
    from absent ones (red, outlined). Note the different scales.""",
    alt="""Six histograms. The top row has three narrow peaks, the middle row one broad peak, and in
    the bottom row the present bonds form two humps under the tails of the absent ones.""",
    number="4.1",
)
bonds = ~np.eye(N, dtype=bool)
table(
    {
        "$T$": f"{length:g}",
        "Present bonds, times their sign": spread((fit * np.sign(J))[J != 0]),
        "Absent bonds": spread(fit[bonds & (J == 0)]),
    }
    for length, fit in fits.items()
)

# %% [markdown]
# The long history needs no help and the short one is past helping. The bottom row, where the
# classes overlap but have not merged, is the case that the rest of the chapter studies. Notice in
# the table that its present bonds come out too large: overfitting inflates them.
#
# ## Raising the penalty
#
# Now we follow every coupling as $\Lambda$ grows, by exact learning and by the three
# approximations. A bond's **survival** is the largest penalty at which it is not zero.

# %%
penalties = setting.penalties()
paths = {m: l1nb.fit_path(history, penalties, method=m, tol=1e-9) for m in PATH_METHODS}
couplings = {m: np.array([fit.couplings for fit in path]) for m, path in paths.items()}
print(f"{len(penalties)} penalties: {penalties[:4]} ... {penalties[-1]:g}")

# %% tags=["hide-input"]
show(
    figures.coupling_paths(couplings, penalties, J),
    """The paper's Figure 2: positive couplings as the penalty grows. Present bonds are black and
    solid. An equal number of absent ones, those that start largest, are red and dashed. In (a) the
    two colours start mixed and then part, as red lines dive through black ones.""",
    alt="""Four panels of curves that fall to zero. In each, most red curves reach zero well before
    the black ones. The curves of the last panel are straight lines.""",
    number="4.2",
)

# %% [markdown]
# Lines that cross are the whole point. If none did, bonds would vanish in order of size, and we
# could as well cut the histogram at a threshold $\hat J$: the **J0-cut**.
#
# To count the gain, let a path and the J0-cut each keep as many bonds as the network has. A true
# bond is **rescued** if only the path keeps it, and **lost** if only the J0-cut does.
#
# The table also gives the **bend** of the true bonds' paths: their slope at the start of a stretch
# over that at its end, which is 1 for a straight line. Last, it counts the bonds that return after
# being pruned, which only exact learning allows.

# %% tags=["hide-input"]
one = {m: measures.measure(m, path, J, setting, penalties) for m, path in couplings.items()}
knee = measures.bend_scale(setting)
rows = [
    {
        "Method": LABELS[m],
        "Rescued": found["rescued"],
        "Lost": found["lost"],
        rf"Bend, $\Lambda$ = 0 to {knee:.0f}": found["early bend"],
        f"Bend, {knee:.0f} to {2 * knee:.0f}": found["late bend"],
        "Returns (true bonds)": f"{found['returns']} ({found['true returns']})",
    }
    for m, found in one.items()
]
table(rows, formats=".1f")

# %% [markdown]
# ## Counting errors
#
# At any penalty a method can err in three ways. It can keep an absent bond, a **false positive**.
# It can prune a present one, a **false negative**. Or it can keep a present bond with the wrong
# sign. Here is the count for exact learning at one penalty, by hand and by the package.

# %%
k = np.searchsorted(penalties, knee)
kept = couplings["exact"][k] != 0
print(f"At a penalty of {penalties[k]:g}")
print("by hand:   ", np.sum(kept & (J == 0)), "spurious,", np.sum(~kept & (J != 0)), "missed")
errors = {m: count_errors(path, J) for m, path in couplings.items()}
negative, positive, spurious, _ = errors["exact"]
print("by package:", spurious[k], "spurious,", negative[k] + positive[k], "missed")

# %% tags=["hide-input"]
show(
    figures.error_counts(errors, penalties),
    """The paper's Figure 3: errors against the penalty. On the left are missed negative bonds
    (green, dashed), missed positive ones (red, solid) and spurious ones (blue, dash-dotted, off the
    scale at small penalties). On the right is their sum, with its minimum marked.""",
    alt="""Four rows of two panels, one row for each method. Spurious bonds fall and missed bonds
    rise with the penalty, so that each total has a single valley.""",
    number="4.3",
)
table(
    {
        "Method": LABELS[m],
        r"Paper's best $\Lambda$": published.BEST_PENALTY[m],
        "Ours": f"{found['best penalty']:.1f}",
        "Fewest errors": found["fewest errors"],
        "Wrong signs there": found["wrong signs at best"],
    }
    for m, found in one.items()
)

# %% [markdown]
# ## ROC curves
#
# A false positive and a false negative need not matter equally, and without the true network we
# would not know the best penalty anyway. So it is fairer to judge a whole path at once.
#
# Each penalty keeps some share of the absent bonds and some share of the present ones. Plotting the
# second against the first gives the **ROC curve** (receiver operating characteristic), and the
# paper's measure of error is the area above it:
#
# $$
# \epsilon = 1 - \text{area under the ROC curve}. \tag{4.1}
# $$
#
# This has a plain meaning. Pick one absent and one present bond at random: $\epsilon$ is the chance
# that the absent one survives longer, with a tie counting half. The two calculations should agree.

# %%
survival = paths["exact"].survival
lead = survival[bonds & (J == 0)][:, None] - survival[J != 0]
print(f"From all pairs: {np.mean(lead > 0) + np.mean(lead == 0) / 2:.4f}")

rocs = {m: l1nb.roc_curve(path.survival, J) for m, path in paths.items()}
rocs["cut"] = l1nb.roc_curve(np.abs(couplings["exact"][0]), J)
print(f"From the curve: {rocs['exact'].epsilon:.4f}")

# %% tags=["hide-input"]
show(
    figures.roc_curves(rocs),
    """The paper's Figure 4: ROC curves. The nearer a curve runs to the top left corner, the better
    the method. Exact learning leads, and the simpler approximations are nearer the J0-cut.""",
    alt="Five curves rise steeply to one. In a close-up, that of exact learning is the highest.",
    number="4.4",
)
fine = setting.penalties(refinement=4)
finer = {m: l1nb.fit_path(history, fine, method=m, tol=1e-9).survival for m in PATH_METHODS}
table(
    (
        {
            "Method": LABELS[m],
            r"$\epsilon$, paper": f"{published.EPSILON[m]}",
            r"$\epsilon$, ours": roc.epsilon,
            "Grid 4 times finer": l1nb.roc_curve(finer[m], J).epsilon if m in finer else None,
        }
        for m, roc in rocs.items()
    ),
    formats=".4f",
)

# %% [markdown]
# Survival is read off a grid of penalties. The last column shows that ours is fine enough.
#
# ## The explorer
#
# Drag the penalty and watch the spurious bonds go, then the true ones. Point at a bond to pick out
# its path, and look for a true bond that starts small yet outlives larger absent ones. Then switch
# to the J0-cut, which cannot rescue it. The middle coupling strength is the paper's.

# %% tags=["nbval-ignore-output"]
explore(explorer_cases(N, c, T, seed), number="4.5")

# %% [markdown]
# ## Many realisations
#
# Everything so far, like the paper, rests on one network and one history. We now draw many of each,
# and run every method on all of them. We add four variants:
#
# - Approximation 1 with Fisher matrices from each spin's **own updates**.
# - The same with matrices from a new history of equal length, **simulated** from the current
#   couplings at every step. This is what the end of the paper's section 4 describes.
# - The same with the inverse of the **whole** matrix, pruned bonds included.
# - Approximation 2 with the **inverse of the diagonal** in place of the diagonal of the inverse,
#   which the paper tried and rejected.

# %%
runs = ensemble(setting, list(LABELS), realisations)
epsilon = runs["epsilon"]

# %% tags=["hide-input"]
show(
    figures.realisations(epsilon, published.EPSILON, r"error $\epsilon$"),
    """Each method's error on every realisation, with the paper's value where it gives one. One
    realisation can be far from the mean, so a diamond should be judged against the whole row.""",
    alt="""Nine rows of dots. The rows of exact learning and of Approximation 1 with its own updates
    lie furthest left. Most of the paper's values lie to the right of our dots.""",
    number="4.6",
)
say(
    f"Means and standard deviations over {realisations} realisations, with the paper's in brackets:"
)


def beside(quantity, method, paper, digits):
    ours = spread(runs[quantity][method], digits) if method in runs[quantity] else ""
    return f"{ours} ({paper[method]:g})" if method in paper else ours


table(
    {
        "Method": label,
        r"$\epsilon$": beside("epsilon", m, published.EPSILON, 3),
        r"Best $\Lambda$": beside("best penalty", m, published.BEST_PENALTY, 1),
        "Fewest errors": beside("fewest errors", m, {}, 0),
    }
    for m, label in LABELS.items()
)

# %% [markdown]
# The rows of Figure 4.6 overlap, but much of their spread is shared: a network that is hard for one
# method is hard for all. So we compare two methods by their difference on the same realisation,
# which is far better determined than either error.

# %% tags=["hide-input"]
pairs = [
    ("exact", "approx1"),
    ("approx1", "cut"),
    ("approx2", "cut"),
    ("approx3", "cut"),
    ("own", "approx1"),
    ("own", "exact"),
    ("simulated", "approx1"),
    ("whole", "approx1"),
    ("approx2", "diagonal"),
]
table(
    {
        "First": LABELS[a],
        "Second": LABELS[b],
        r"Mean $\epsilon$, first less second (95% interval)": difference(epsilon[a], epsilon[b], 4),
        "First is better in": f"{np.sum(epsilon[a] < epsilon[b])} of {realisations}",
    }
    for a, b in pairs
)

# %% tags=["remove-input"]
mean, exact = epsilon.mean(), runs.xs("exact", axis="columns", level=1)
say(f"""
Exact learning has **{mean["exact"] / mean["cut"]:.0%}** of the J0-cut's error. Approximation 1 has
{mean["approx1"] / mean["cut"]:.0%} of it with Fisher matrices over all times, and
{mean["own"] / mean["cut"]:.0%} with the spin's own updates.

Along an exact path, {spread(exact["rescued"], 0)} true bonds are rescued and
{spread(exact["lost"], 0)} are lost. Pruned bonds do return: {spread(exact["returns"], 0)} of them
in a realisation, of which {spread(exact["true returns"], 1)} are true. Some true bond has the wrong
sign, at some penalty, in {np.sum(exact["wrong signs"] > 0)} of the {realisations} realisations; at
the best penalty, in {np.sum(exact["wrong signs at best"] > 0)}. In all,
{runs["separable"]["spins"].sum()} of the {N * realisations} spins had no maximum of the likelihood.
""")

# %% [markdown]
# ## Summary
#
# At the paper's parameters:
#
# - The penalty earns its keep at intermediate data lengths, where present and absent bonds overlap.
# - Exact learning is best, then Approximation 1. Approximations 2 and 3 are near the J0-cut. This
#   is the paper's ranking, though all but exact learning do better here than there.
# - Nearly all of Approximation 1's shortfall comes from averaging the Fisher matrix over all times.
# - The two diagonal approximations rank bonds about equally well.
#
# The [verdict](verdict.ipynb) tests each of the paper's claims on these same numbers.
#
# ## Exercises
#
# ### Exercise 1: why is the best penalty near 30?
#
# An absent bond is pruned once $\Lambda$ exceeds the log-likelihood's slope along it, which is pure
# noise. Estimate the spread of that slope, and predict the number of spurious bonds at the best
# penalty.

# %% [markdown]
# #### Solution

# %% [markdown]
# The slope is a sum of $T$ terms $(s_i' - \tanh H_i)\,s_j$, each with mean zero and a variance a
# little below one. So its spread $\sigma$ is about $\sqrt T$, and the best penalty is two or three
# times that: enough to silence all but a few per cent of the absent bonds. The estimate ignores
# that an absent bond can stand in for a shrunken true one.

# %%
noise = np.sqrt(T)
best = np.searchsorted(penalties, one["exact"]["best penalty"])
draws = np.random.default_rng(seed).normal(0, noise, 1_000_000)
expected = np.mean(np.abs(draws) > penalties[best]) * np.sum(bonds & (J == 0))
print(f"The best penalty is {penalties[best] / noise:.1f} times the noise.")
print(f"Spurious bonds there: {expected:.0f} predicted, {spurious[best]} found")

# %% [markdown]
# ### Exercise 2: unequal costs
#
# Suppose that a spurious bond costs you a wasted experiment, and is five times as bad as a missed
# one. Where is the best penalty for exact learning now? And if the costs are the other way round?

# %% [markdown]
# #### Solution

# %% [markdown]
# Weight the curves of Figure 4.3 before adding them. Each ratio picks another point on the same ROC
# curve, which is why that curve is the better summary.

# %%
missed = negative + positive
for ratio in (5, 1, 0.2):
    k = np.argmin(ratio * spurious + missed)
    print(
        f"ratio {ratio:3}: penalty {penalties[k]:4.1f}, {spurious[k]} spurious, {missed[k]} missed"
    )

# %% [markdown]
# ### Exercise 3: one fit instead of a path
#
# Rank bonds by their size in a single L1 fit, at a small penalty, instead of by survival. How much
# of exact learning's advantage over the J0-cut is already there?

# %% [markdown]
# #### Solution

# %% [markdown]
# All of it, and sometimes more. A small penalty already undoes the worst of the overfitting, as the
# steep first stretch of Figure 4.2(a) suggests, and the sizes that remain are good evidence. A
# large one ties many true bonds with the absent ones at zero, and the error rises again. So
# survival is not the best ranking; [chapter 6](06_without_the_answer.ipynb) looks for a better one.

# %%
for k in np.searchsorted(penalties, knee * np.array([0, 0.1, 0.3, 1])):
    error = l1nb.roc_curve(np.abs(couplings["exact"][k]), J).epsilon
    print(f"By size at a penalty of {penalties[k]:4.1f}: {error:.3f}")
print(f"By survival:                  {rocs['exact'].epsilon:.3f}")

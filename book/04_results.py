# %% [markdown]
# # 4. Results
#
# How well does each method find the bonds of a known network? This chapter recomputes the paper's
# Figures 1 to 4 on one **realisation**: one random network, with one history of it. You can prune
# that network yourself in [the explorer](#the-explorer). We then repeat the experiment on many
# realisations, to see which findings are more than luck.
#
# The chapter covers section 5 of [Zeng, Hertz and Roudi (2012)](https://arxiv.org/abs/1211.3671),
# and uses the methods of [chapter 2](02_exact_learning.ipynb) and
# [chapter 3](03_quadratic_expansion.ipynb). Symbols are in the
# [notation table](reference/notation.md). It takes about a minute to run on two cores.

# %%
import warnings

import numpy as np

import l1nb
from l1nb.paper.display import explorer, figures
from l1nb.paper.display.page import say, setup, show, table
from l1nb.paper.replication import ensembles, experiment, published, statistics

setup()

# %% [markdown]
# These are the paper's parameters. We fixed the seed before we saw any result. To see another case,
# change them and run all cells. The paper's numbers, which we show for comparison, will not change.

# %% tags=["parameters"]
N = 40  # spins
c = 5  # mean number of inputs to a spin
g = 1 / np.sqrt(2)  # coupling strength
T = 5 * N  # updates per spin; the paper has 200
seed = 0
realisations = 24  # how many times we repeat the experiment

# %% [markdown]
# Each ordered pair of different spins is a possible bond. We call it a **true bond** if the network
# has it, and an **absent bond** if not.


# %%
def realise(g, T, seed):
    """Draw a network, and simulate one history of it."""
    rng = np.random.default_rng(seed)
    J = l1nb.diluted_sk(N, c, g, seed=rng)
    return J, l1nb.simulate(J, T, seed=rng)


J, history = realise(g, T, seed)
true = J != 0
absent = ~true & ~np.eye(N, dtype=bool)
print(f"{true.sum()} true bonds, each of size {np.abs(J).max():.3f}, and {absent.sum()} absent")

# %% [markdown]
# ## Without a penalty
#
# Every coupling of the network is $-g/\sqrt{c}$, $0$ or $+g/\sqrt{c}$, and our task is to say
# which. With a long history, maximum likelihood can do that without a penalty. To see how much the
# length matters, we fit the same network from histories of length $10T$, $T/4$ and $T$.
#
# Expect a warning. In the shortest history a spin has hardly more updates than parameters, so its
# likelihood has no maximum. As in [chapter 2](02_exact_learning.ipynb), such a spin is fitted under
# a Gaussian prior of variance 1, which keeps its couplings finite.

# %%
fits = {length: l1nb.fit(realise(g, length, seed)[1], 0, tol=1e-9) for length in (10 * T, T / 4, T)}

# %% tags=["hide-input"]
show(
    figures.histograms(fits, J),
    """The paper's Figure 1: couplings fitted with no L1 penalty, from a long, a short and an
    intermediate history. The short history has no maximum-likelihood fit, so the middle row shows
    the fit under the Gaussian prior. The left panels count all bonds together. The right panels
    separate true bonds (black) from absent ones (red, shaded), and cut off the tall peak
    of the absent bonds so that the overlap can be seen.""",
    alt="""Six histograms. The top row has three narrow peaks, the middle row one broad peak, and in
    the bottom row the true bonds form two humps that overlap the tails of the absent ones.""",
    number="4.1",
)
say("""
The table gives the mean ± standard deviation over the bonds of this one network. For true bonds
that are negative, we reverse the sign of the fit first.
""")
table(
    {
        "$T$": f"{length:g}" + ("" if fit.converged else " (Gaussian prior)"),
        "Fits of true bonds": statistics.spread((fit.couplings * np.sign(J))[true]),
        "Fits of absent bonds": statistics.spread(fit.couplings[absent]),
    }
    for length, fit in fits.items()
)

# %% [markdown]
# With the long history, true and absent bonds are well apart and no penalty is needed. With the
# short one they are almost completely mixed. The rest of the chapter studies the bottom row, where
# they overlap only in part. Notice in the table that the true bonds come out too large there: a fit
# with few data for each parameter follows the noise, and this inflates its couplings.
#
# ## Raising the penalty
#
# Now we raise the penalty $\Lambda$ from zero. The values that a coupling takes on the way are its
# **path**. We compute the paths by exact learning and by the three approximations.
#
# The grid of penalties has even steps up to $5\sqrt{T}$, by which point nearly all absent bonds are
# pruned. Longer steps then carry it past the last true bond.


# %%
def grid(step):
    even = np.arange(0, 5 * np.sqrt(T), step)
    return np.append(even, np.geomspace(even[-1] + step, 2 * T, round(30 / step) + 1))


def fit_paths(history, penalties, methods=("exact", "approx1", "approx2", "approx3")):
    return {m: l1nb.fit_path(history, penalties, method=m, tol=1e-9) for m in methods}


penalties = grid(0.5)
paths = fit_paths(history, penalties)
couplings = {m: np.array([fit.couplings for fit in path]) for m, path in paths.items()}
print("penalties, targets, sources:", couplings["exact"].shape)

# %% [markdown]
# A path ranks the bonds by their **survival**: the largest penalty at which the coupling is not
# zero. The simplest rival is the **J0-cut**, which uses no penalty. It ranks the bonds by the size
# of their unpenalised fit $J^0$, and keeps those above a threshold.
#
# Do the two rankings differ? Let each keep as many bonds as the network has. A true bond is
# **rescued** if only the path keeps it, and **lost** if only the J0-cut does.

# %%
J0 = couplings["exact"][0]


def top_ranked(score):
    """Mark as many bonds as the network has, by their score. Size settles ties."""
    order = np.lexsort((np.abs(J0).ravel(), score.ravel()))
    return np.isin(np.arange(N * N), order[-true.sum() :]).reshape(N, N)


by_cut = top_ranked(np.abs(J0))
rescued = {m: true & top_ranked(path.survival) & ~by_cut for m, path in paths.items()}
lost = {m: true & ~top_ranked(path.survival) & by_cut for m, path in paths.items()}
for m in paths:
    print(f"{m:8} {rescued[m].sum()} rescued, {lost[m].sum()} lost")

# %% [markdown]
# To see one rescue, we pick the rescued bond that survives longest under exact learning. Beside it
# we put the largest absent bond that it outlives. Like the paper, we draw positive couplings only.

# %%
survival = paths["exact"].survival
winner = np.unravel_index(np.argmax(survival * (rescued["exact"] & (J0 > 0))), J.shape)
rival = np.unravel_index(np.argmax(J0 * (absent & (survival < survival[winner]))), J.shape)
for name, bond in (("true", winner), ("absent", rival)):
    print(f"The {name} bond starts at {J0[bond]:.2f}, and survives to Λ = {survival[bond]:.1f}.")

# %% tags=["hide-input"]
show(
    figures.coupling_paths(couplings, penalties, J, [winner, rival]),
    """The paper's Figure 2: positive couplings as the penalty grows. True bonds are black and
    solid. An equal number of absent bonds, those that start largest, are red and dashed. The bold
    lines are the same two bonds in every panel. In (a) the absent one starts higher, but falls
    through the true one and is pruned first.""",
    alt="""Four panels of curves that fall to zero. In the first, a bold red curve starts above a
    bold black one, crosses it, and reaches zero sooner. The last panel has straight lines.""",
    number="4.2",
)

# %% [markdown]
# The penalty can improve on the J0-cut only because paths cross. If none did, bonds would vanish in
# order of size, and the two rankings would be the same.
#
# The paper makes two more remarks about these paths. The first is that they curve below
# $\Lambda \approx 30$. To measure this we divide the true bonds' typical slope at $\Lambda = 0$ by
# their slope at $\Lambda = 30$. Straight paths would give 1.

# %%
k30 = np.searchsorted(penalties, 30)
for m, path in couplings.items():
    sizes = np.abs(path[:, true & (path[k30 + 1] != 0)])  # the true bonds that last beyond 30
    slopes = np.median(np.diff(sizes, axis=0), axis=1) / np.diff(penalties)
    print(f"{m:8} {slopes[0] / slopes[k30]:4.1f} times as steep at 0 as at 30")

# %% [markdown]
# The second remark is that no true bond was seen to **return**, that is, to reach zero and then
# leave it again at a larger penalty. Exact learning allows this, so we count how often it happens.

# %%
before, after = couplings["exact"][:-1], couplings["exact"][1:]
returned = np.any((after != 0) & (before * after <= 0), axis=0)
print(f"{returned[true].sum()} true bonds and {returned[absent].sum()} absent bonds return.")

# %% [markdown]
# ## Counting errors
#
# At any one penalty, a fit can keep an absent bond, which is then **spurious** (a false positive).
# Or it can prune a true bond, which is then **missed** (a false negative). A third kind of error,
# keeping a true bond with the wrong sign, is rare, and we count it separately.

# %%
errors, totals, best = {}, {}, {}
for m, path in couplings.items():
    errors[m] = {
        "missed +": np.sum(path[:, J > 0] == 0, axis=1),
        "missed −": np.sum(path[:, J < 0] == 0, axis=1),
        "spurious": np.sum(path[:, absent] != 0, axis=1),
    }
    totals[m] = sum(errors[m].values())
    best[m] = totals[m] == totals[m].min()  # Several penalties may tie.
wrong_signs = {m: np.sum(path * J < 0, axis=(1, 2)) for m, path in couplings.items()}

# %% tags=["hide-input"]
labels = experiment.LABELS
show(
    figures.error_counts(errors, penalties),
    """The paper's Figure 3: errors against the penalty. On the left are the missed bonds (black:
    solid for positive ones, dotted for negative ones) and the spurious bonds (red, dashed, and off
    the scale at small penalties). On the right is their total, with its minimum marked.""",
    alt="""Four rows of two panels, one row for each method. Spurious bonds fall and missed bonds
    rise with the penalty, so that each total has a single valley.""",
    number="4.3",
)
table(
    {
        "Method": labels[m],
        r"Best $\Lambda$, paper": published.BEST_PENALTY[m],
        r"Best $\Lambda$, ours": f"{penalties[best[m]].mean():.1f}",
        "Errors there": totals[m].min(),
        "Wrong signs there": wrong_signs[m][best[m]].max(),
    }
    for m in paths
)

# %% [markdown]
# ## ROC curves
#
# A spurious bond and a missed bond need not matter equally, and without the true network we would
# not know the best penalty. So it is useful to judge a method at all penalties at once.
#
# At each penalty a method keeps some share of the absent bonds, the **false positive rate**, and
# some share of the true bonds, the **true positive rate**. Plotting the second against the first
# gives the **ROC curve** (receiver operating characteristic). The method's **error** $\epsilon$ is
# the area above this curve:
#
# $$
# \epsilon = 1 - \text{area under the ROC curve}. \tag{4.1}
# $$
#
# This is the same $\epsilon$ as in [chapter 3](03_quadratic_expansion.ipynb): the chance that a
# random absent bond is ranked above a random true bond, with a tie counting half. To see why, lower
# the penalty until one more absent bond is kept. The curve takes one step to the right, and the gap
# above that step is the share of true bonds that are still missing. So the area is the mean share
# of true bonds that an absent bond outranks. The two calculations should agree.

# %%
lead = survival[absent][:, None] - survival[true]
print(f"From all pairs: {np.mean(lead > 0) + np.mean(lead == 0) / 2:.4f}")

rocs = {m: l1nb.roc_curve(path.survival, J) for m, path in paths.items()}
rocs["cut"] = l1nb.roc_curve(np.abs(J0), J)
print(f"From the curve: {rocs['exact'].epsilon:.4f}")

# %% [markdown]
# Survival is known only to within a step of our grid of penalties. If the grid is fine enough, one
# that is four times finer will hardly change $\epsilon$.

# %%
finer = {m: l1nb.roc_curve(p.survival, J) for m, p in fit_paths(history, grid(0.125)).items()}

# %% tags=["hide-input"]
show(
    figures.roc_curves(rocs),
    """The paper's Figure 4: ROC curves. The nearer a curve runs to the top left corner, the better
    the method. Exact learning is best, and the simpler approximations are close to the J0-cut.""",
    alt="Five curves rise steeply to one. In a close-up, that of exact learning is the highest.",
    number="4.4",
)
table(
    (
        {
            "Method": labels[m],
            r"$\epsilon$, paper": f"{published.EPSILON[m]}",
            r"$\epsilon$, ours": roc.epsilon,
            "On the finer grid": finer[m].epsilon if m in finer else None,
        }
        for m, roc in rocs.items()
    ),
    formats=".4f",
)

# %% [markdown]
# ## The explorer
#
# Drag the penalty, and watch the spurious bonds go first and the true ones after them. Point at a
# bond to pick out its path, and look for a true bond that starts small yet outlives larger absent
# ones. Then switch to the J0-cut, which cannot rescue it. You can also try the same network with
# weaker or stronger couplings.

# %%
cases = {}
for name, strength in {"1/2": 0.5, "1/√2": 1 / np.sqrt(2), "1": 1.0}.items():
    network, data = realise(strength, T, seed)
    with warnings.catch_warnings(action="ignore"):  # At g = 1 a few spins have no maximum.
        cases[name] = network, (paths if strength == g else fit_paths(data, penalties))

# %% tags=["hide-input", "nbval-ignore-output"]
explorer.explore(cases, number="4.5")

# %% [markdown]
# ## Many realisations
#
# So far our results, like the paper's, rest on one realisation. Another would give other numbers.
# To see by how much, we repeat the experiment with the seeds 0, 1, 2, and so on. Such a set of
# realisations is an **ensemble**. Here is the loop, for two methods and the first three seeds.

# %%
for each_seed in range(3):
    network, data = realise(g, T, each_seed)
    path = l1nb.fit_path(data, penalties, tol=1e-9)
    exact = l1nb.roc_curve(path.survival, network).epsilon
    cut = l1nb.roc_curve(np.abs(path[0].couplings), network).epsilon
    print(f"seed {each_seed}: exact {exact:.4f}, cut {cut:.4f}")

# %% [markdown]
# The package's `ensemble` runs the same loop on all cores, for every method, and saves the results
# for the [verdict](verdict.ipynb). Its first three rows should repeat the numbers above.

# %%
runs = ensembles.ensemble(experiment.Setting(N, c, g, T), realisations=realisations)
epsilon = runs["epsilon"]  # a row for each seed, and a column for each method
print(epsilon[["exact", "cut"]].head(3).round(4))

# %% [markdown]
# The paper's description of its approximations can be read in more than one way, so the ensemble
# also includes five variants. The first four are of Approximation 1.
#
# - **Own updates.** The Fisher matrix of a spin is averaged over that spin's updates, and not over
#   all times.
# - **Simulated.** At every step, the Fisher matrices come from a new simulation of the current
#   couplings, as long as the history. This is what the end of the paper's section 4 describes.
# - **Whole inverse.** We invert the whole Fisher matrix, and not only the rows and columns of the
#   bonds that survive.
# - **With returns.** A pruned bond leaves zero again if the other couplings pull on it harder than
#   the penalty can resist. The paper's section 4 removes pruned bonds for good, but its section 5
#   says that they can return. (In Approximation 2 the couplings do not pull on each other, so
#   allowing returns changes nothing there.)
# - **Inverse of the diagonal.** This replaces the diagonal of the inverse in Approximation 2. The
#   paper tried it and rejected it.

# %% tags=["hide-input"]
show(
    figures.realisations(dict(epsilon), published.EPSILON),
    """Each method's error on every realisation, with the paper's value where it gives one. The
    paper's value seems to come from one realisation, so compare it with the whole row of dots and
    not only with their mean.""",
    alt="""Ten rows of dots. The rows of exact learning and of Approximation 1 with its own updates
    lie furthest left. Most of the paper's values lie to the right of our dots.""",
    number="4.6",
)
say(f"""
The table gives the mean ± standard deviation over {realisations} realisations. The paper's values
are in brackets.
""")


def beside(quantity, method, paper, digits):
    ours = statistics.spread(runs[quantity][method], digits) if method in runs[quantity] else ""
    return f"{ours} ({paper[method]:g})" if method in paper else ours


table(
    {
        "Method": label,
        r"$\epsilon$": beside("epsilon", m, published.EPSILON, 3),
        r"Best $\Lambda$": beside("best penalty", m, published.BEST_PENALTY, 1),
        "Fewest errors": beside("fewest errors", m, {}, 0),
    }
    for m, label in labels.items()
)

# %% [markdown]
# The rows of Figure 4.6 overlap, but that does not make the methods equally good. A realisation
# that is hard for one method tends to be hard for all. So we compare two methods by subtracting
# their errors on each realisation, which removes the luck that they share.

# %%
gap = epsilon["exact"] - epsilon["approx1"]
standard_error = gap.std() / np.sqrt(realisations)
print(f"Exact minus Approximation 1: mean {gap.mean():.4f}, standard error {standard_error:.4f}")

# %% [markdown]
# The 95% confidence interval of this mean reaches about two standard errors to each side. It is the
# first row of the next table. An interval that lies wholly below zero shows that the first method
# is the better one.

# %% tags=["hide-input"]
pairs = [
    ("exact", "approx1"),
    ("exact", "cut"),
    ("approx1", "cut"),
    ("approx2", "cut"),
    ("approx3", "cut"),
    ("own", "approx1"),
    ("own", "exact"),
    ("simulated", "approx1"),
    ("whole", "approx1"),
    ("returning", "approx1"),
    ("approx2", "diagonal"),
]
table(
    {
        "First": labels[a],
        "Second": labels[b],
        r"$\epsilon$, first minus second": statistics.difference(epsilon[a], epsilon[b], 4),
        "First is better in": f"{np.sum(epsilon[a] < epsilon[b])} of {realisations}",
    }
    for a, b in pairs
)

# %% tags=["remove-input"]
share, exact = epsilon.mean() / epsilon["cut"].mean(), runs.xs("exact", axis="columns", level=1)
separable = runs["separable"]["spins"].sum()
say(f"""
On average, the error of exact learning is **{share["exact"]:.0%}** of the J0-cut's. That of
Approximation 1 is {share["approx1"]:.0%} of the J0-cut's. It falls to {share["own"]:.0%} if the
Fisher matrices come from each spin's own updates, and is {share["returning"]:.0%} if pruned bonds
may return.

In a realisation, exact learning rescues {statistics.spread(exact["rescued"], 0)} true bonds and
loses {statistics.spread(exact["lost"], 0)}. Of the {N * realisations} spins in the ensemble,
{separable or "none"} needed the Gaussian prior.
""")

# %% [markdown]
# ## Summary
#
# At the paper's parameters:
#
# - The penalty is useful at intermediate data lengths, where the unpenalised fits of true and
#   absent bonds overlap.
# - Exact learning is best, and Approximation 1 comes next. Approximations 2 and 3 are close to the
#   J0-cut. The paper finds the same order, but larger errors for every method except exact
#   learning.
# - Approximation 1 falls behind exact learning because it averages the Fisher matrix over all
#   times. Whether pruned bonds may return hardly matters.
# - The diagonal of the inverse and the inverse of the diagonal rank bonds about equally well.
#
# The [verdict](verdict.ipynb) tests each of the paper's claims on this same ensemble.
#
# ## Exercises
#
# ### Exercise 1: why is the best penalty near 30?
#
# A coupling stays at zero as long as $\Lambda$ exceeds the size of the log-likelihood's gradient,
# Eq. (2.2). For an absent bond that gradient is only noise. Estimate its standard deviation, and
# predict the number of spurious bonds at the best penalty.

# %% [markdown]
# #### Solution

# %% [markdown]
# The gradient is a sum of $T$ terms $(s_i' - \tanh H_i)\,s_j$, each with mean zero and a variance a
# little below one. So it is roughly Gaussian, with a standard deviation of about $\sqrt T$. The
# best penalty is two or three times that, which is enough to prune all but a few per cent of the
# absent bonds. The estimate is rough, because an absent bond can also take over some of the work of
# a true bond that the penalty has shrunk.

# %%
k = totals["exact"].argmin()
gradients = np.random.default_rng(seed).normal(0, np.sqrt(T), 1_000_000)
expected = np.mean(np.abs(gradients) > penalties[k]) * absent.sum()
print(f"The best penalty is {penalties[k] / np.sqrt(T):.1f} standard deviations.")
print(f"Spurious bonds there: {expected:.0f} predicted, {errors['exact']['spurious'][k]} found")

# %% [markdown]
# ### Exercise 2: unequal costs
#
# Suppose that a spurious bond costs you a wasted experiment, and is five times as bad as a missed
# one. Where is the best penalty for exact learning now? And if the costs are the other way round?

# %% [markdown]
# #### Solution

# %% [markdown]
# Multiply the count of spurious bonds in Figure 4.3 by the ratio of the costs, and then add the
# missed bonds. Each ratio picks a different point on the same ROC curve. That is why the curve is a
# good summary when we do not know the costs.

# %%
spurious = errors["exact"]["spurious"]
missed = totals["exact"] - spurious
for ratio in (5, 1, 0.2):
    k = np.argmin(ratio * spurious + missed)
    print(f"ratio {ratio:3}: Λ = {penalties[k]:4.1f}, {spurious[k]} spurious, {missed[k]} missed")

# %% [markdown]
# ### Exercise 3: one fit instead of a path
#
# Make a single L1 fit at a small penalty, and rank the bonds by their size in that fit. Does this
# do as well as ranking them by survival, which needs the whole path?

# %% [markdown]
# #### Solution

# %% [markdown]
# Yes, and it can do better. A small penalty already removes the worst of the overfitting, which is
# why the paths in Figure 4.2(a) fall so steeply at first. A large penalty does worse, because it
# sets many true bonds to zero, where they tie with the absent ones. So survival is not the best
# possible ranking, and [chapter 6](06_without_the_answer.ipynb) looks for a better one.

# %%
for k in np.searchsorted(penalties, [0, 3, 9, 30]):
    error = l1nb.roc_curve(np.abs(couplings["exact"][k]), J).epsilon
    print(f"By size at a penalty of {penalties[k]:4.1f}: {error:.3f}")
print(f"By survival:                  {rocs['exact'].epsilon:.3f}")

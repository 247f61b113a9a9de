# %% [markdown]
# # 6. Without the answer
#
# > **Beyond the paper.** The replication ends with the [verdict](verdict.ipynb). Nothing in this
# > chapter is a claim of [Zeng, Hertz and Roudi (2012)](https://arxiv.org/abs/1211.3671).
#
# Section 5 of the paper picks its penalty by counting errors against the true network. Anyone who
# had the true network would not need to reconstruct it.
#
# This chapter chooses the penalty from the data alone, finds how well *any* method could do, and
# comes close to that with `l1nb.infer`. It assumes [chapter 3](03_quadratic_expansion.ipynb) and
# [chapter 4](04_results.ipynb). Symbols are in the [notation table](reference/notation.md).

# %%
import warnings

import numpy as np

import l1nb
from l1nb._util.progress import progress
from l1nb.bayes.inference import learn_prior
from l1nb.paper.display import style
from l1nb.paper.display.page import say, setup, show, table
from l1nb.paper.extensions import penalty_criteria
from l1nb.paper.extensions.bayes_limit import bayes_limit
from l1nb.paper.extensions.scenarios import Scenario

setup()

# %% [markdown]
# Change these parameters and run all cells to see another case.

# %% tags=["parameters"]
N = 40  # spins
c = 5  # mean number of inputs
g = 2**-0.5  # coupling strength
T = 200  # updates per spin
R = 6  # realisations to average over
seed = 0

# %%
setting = Scenario(N, c, g, T)
realisations = [setting.draw(seed + r) for r in range(R)]
J, history = realisations[0]  # the one that single figures show
size = g / np.sqrt(c)  # of every true coupling

# %% [markdown]
# ## Choosing the penalty
#
# The usual recipe is **cross-validation**: fit on most of the data, and keep the $\Lambda$ that
# best predicts the rest.
#
# Its rivals charge a price for each of the $k$ bonds that a fit keeps. The **Bayesian information
# criterion** (BIC) is
#
# $$
# \mathrm{BIC} = -\mathcal{L}_0 + \tfrac{k}{2} \log T, \tag{6.1}
# $$
#
# where $\mathcal{L}_0$ is the log-likelihood of the fit. The extended BIC (EBIC) adds
# $\gamma k \log(N - 1)$, here with $\gamma = 1/4$. A third variant first **refits** the bonds that
# are kept, with no penalty, and puts that likelihood in Eq. (6.1).

# %%
penalties = np.sqrt(T) * np.linspace(0.3, 4, 38)
paths, curves, errors = [], [], []
for truth, data in progress(realisations, label="Realisations"):
    path = l1nb.fit_path(data, penalties)
    paths.append(path)
    curves.append(penalty_criteria.criteria(data, penalties))
    errors.append(
        [penalty_criteria.misclassified(path[k].couplings, truth) for k in range(len(path))]
    )
errors = np.array(errors)
choices = {name: [curve[name].argmin() for curve in curves] for name in curves[0]}

# %% tags=["hide-input"]
looks = [(style.RED, "o"), (style.BLUE, "s"), (style.PURPLE, "^"), (style.GREEN, "D")]
fig, (left, right) = style.figure(1, 2, height=3.1, sharex=True)
left.semilogy(penalties, np.maximum(errors[0], 0.5), color=style.BLACK)
for (name, chosen), (colour, marker) in zip(choices.items(), looks, strict=True):
    k, look = chosen[0], {"color": colour, "marker": marker, "markersize": 6, "linestyle": ""}
    left.plot(penalties[k], max(errors[0, k], 0.5), label=name, **look)
sizes = [np.mean(paths[0][k].couplings[J != 0] / J[J != 0]) for k in range(len(penalties))]
right.plot(penalties, sizes, color=style.BLACK)
right.axhline(1, color=style.GREY, linestyle=":")
for chosen, (colour, marker) in zip(choices.values(), looks, strict=True):
    right.plot(penalties[chosen[0]], sizes[chosen[0]], marker, color=colour, markersize=6)
left.set(xlabel=r"$\Lambda$", ylabel="misclassified bonds", title="(a) Errors")
right.set(xlabel=r"$\Lambda$", ylabel="fitted / true coupling", title="(b) Shrinkage")
right.set_ylim(bottom=0)
style.legend(fig, columns=2)
show(
    fig,
    """Where each criterion stops. (a) Cross-validation stops far short of the fewest errors.
    (b) The reason: a penalty that removes the false bonds also shrinks the true ones.""",
    alt="""Left, errors against the penalty form a valley, with cross-validation high on its left
    slope and three other criteria near the bottom. Right, the fitted size of true couplings falls
    steadily as the penalty grows.""",
    number="6.1",
)

# %% tags=["remove-input"]
validated, best = choices["cross-validation"][0], errors[0].argmin()
say(rf"""Cross-validation picks $\Lambda = {penalties[validated]:.0f}$ and misclassifies
    **{errors[0, validated]}** bonds. In hindsight the best is $\Lambda = {penalties[best]:.0f}$,
    with **{errors[0, best]}**. But there the true couplings have shrunk, on average, to
    {sizes[best]:.0%} of their size.""")

# %% [markdown]
# Cross-validation has done what it was asked. One number, $\Lambda$, sets both how many bonds
# survive and how far the survivors shrink. Predictions suffer much from shrunken true bonds and
# little from small false ones, so the best predictor keeps a crowd of false bonds.
# [Peixoto (2024)](https://arxiv.org/abs/2405.01015) discusses this conflict.
#
# Plain BIC scores the shrunken fit too, and leans the same way. The refit takes the shrinkage out
# of the comparison.
#
# ## The Bayes limit
#
# How few errors are possible? Suppose that we are told the distribution $p(J)$ from which the
# couplings were drawn: 0 with probability $1 - c/N$, and otherwise $\pm g/\sqrt{c}$. This is the
# **prior**. Given the data, the inputs $\mathbf{J}_i$ of spin $i$ then have the **posterior**
#
# $$
# P(\mathbf{J}_i \mid \text{data}) \propto
# e^{\mathcal{L}_0(\mathbf{J}_i)} \prod_j p(J_{ij}). \tag{6.2}
# $$
#
# Call a bond present when its posterior probability is above one half. On average no rule can
# misclassify fewer bonds, so the result is the **Bayes limit**.
#
# Eq. (6.2) has $3^{N-1}$ terms, but **Gibbs sampling** can average over them: redraw one coupling
# at a time, given all the others. Here it is for one spin.


# %%
def gibbs(x, y, sweeps, rng):
    """Return each input's probability of being a bond, given states x and outcomes y."""
    values, prior = np.array([-size, 0, size]), np.array([c / N / 2, 1 - c / N, c / N / 2])
    couplings, absent = np.zeros(x.shape[1]), np.zeros(x.shape[1])
    for _ in range(sweeps):
        for j in range(x.shape[1]):
            couplings[j] = 0
            H = x @ couplings + np.outer(values, x[:, j])  # one row for each value
            log_likelihood = -np.logaddexp(0, -2 * y * H).sum(axis=1)
            chance = prior * np.exp(log_likelihood - log_likelihood.max())
            chance /= chance.sum()
            couplings[j] = rng.choice(values, p=chance)
            absent[j] += chance[1] / sweeps
    return 1 - absent


# %% [markdown]
# `bayes_limit` is the same sampler, compiled, for all spins. The two should differ only by
# sampling noise: a few hundredths at most.

# %%
(spin,) = history.regressions([0])
plain = gibbs(spin.inputs(spin.penalised), spin.outcomes, 300, np.random.default_rng(seed))
limits = [bayes_limit(data, c, g) for _, data in progress(realisations, label="Bayes limit")]
compiled = limits[0][0, spin.penalised]
print(f"expected inputs of spin 0: {plain.sum():.2f} and {compiled.sum():.2f}")
print(f"largest difference in a probability: {np.abs(plain - compiled).max():.3f}")

# %% [markdown]
# ## Learning the prior
#
# Nobody tells us the prior either. But it is shared by all $N(N-1)$ bonds, and together they
# reveal it. This is called **empirical Bayes**.
#
# `infer` writes the prior as a spike at zero plus narrow Gaussians $\phi_m$ of many sizes,
#
# $$
# p(J) = w_0\,\delta(J) + \sum_m w_m\,\phi_m(J), \tag{6.3}
# $$
#
# and repeats three steps:
#
# 1. Expand each spin's cost to second order, as the paper does, but about the posterior mean.
# 2. Run Gibbs sampling on that quadratic, which no longer needs the data.
# 3. Set each weight $w_m$ in Eq. (6.3) to the share of the bonds that the posterior gives it.
#
# The smallest $\phi_m$ lies one and a half standard errors from zero. A weaker coupling looks just
# like none, and if it counted as a bond then any bond could be called present.
#
# Figure 6.2 shows what is learnt from the paper's network, and from one with Gaussian couplings.

# %%
gaussian_J, gaussian_history = setting._replace(weights="gaussian").draw(seed)
priors = [learn_prior(data, seed, n_jobs=-1).prior for data in (history, gaussian_history)]

# %% tags=["hide-input"]
fig, axes = style.figure(1, 2, height=2.9, sharex=True)
edges, x = size * np.linspace(-3.1, 3.1, 32), size * np.linspace(-3.1, 3.1, 500)
for ax, prior, truth in zip(axes, priors, (J, gaussian_J), strict=True):
    counts = np.histogram(truth[truth != 0], edges)[0]
    ax.stairs(counts, edges, fill=True, color=style.GREY, alpha=0.5, label="true couplings")
    bells = np.exp(-(((x[:, None] - prior.means) / prior.widths) ** 2) / 2) / prior.widths
    scale = N * (N - 1) * prior.density * (edges[1] - edges[0]) / np.sqrt(2 * np.pi)
    ax.plot(x, scale * bells @ prior.weights, color=style.BLUE, label="learnt prior")
axes[0].set(xlabel="$J_{ij}$", ylabel="bonds per bin", title="(a) Two values")
axes[1].set(xlabel="$J_{ij}$", title="(b) Gaussian")
style.legend(fig)
show(
    fig,
    """The learnt prior, without its spike at zero, beside the couplings that made the data.
    In (b) the weakest couplings cannot be seen, and are counted as absent.""",
    alt="""Left, a curve with two peaks that stand on two bars of true couplings. Right, a curve
    that follows the flanks of a bell-shaped histogram and has a gap around zero.""",
    number="6.2",
)

# %% tags=["remove-input"]
say(f"""The first prior expects {priors[0].density * N * (N - 1):.0f} bonds of mean size
    {priors[0].weights @ np.abs(priors[0].means):.2f}. There are {np.count_nonzero(J)}, of size
    {size:.2f}.""")

# %% [markdown]
# ## One call
#
# `infer` has nothing to set. It returns a probability for each bond, and couplings that no
# penalty has shrunk.

# %%
networks = [l1nb.infer(data) for _, data in progress(realisations, label="Inferring")]
network = networks[0]
networks[0]

# %% [markdown]
# The probabilities also settle the penalty. A bond with probability $p$ costs $1 - p$ expected
# errors if a fit keeps it, and $p$ if not. `fit`, by default, takes the $\Lambda$ at which these
# add up to least.

# %%
fits = [l1nb.fit(data, penalty="auto") for _, data in progress(realisations, label="Fitting")]
print(f"chosen penalty: {fits[0].penalty:.0f}")

# %% tags=["hide-input"]
fig, axes = style.figure(1, 2, height=2.7)
for ax, result, title in zip(axes, (fits[0], network), ("(a) L1", "(b) infer"), strict=True):
    l1nb.plot.matrix(result, ax).set_title(title)
    ax.images[0].set_clim(-1.3 * size, 1.3 * size)
show(
    fig,
    """The couplings from `fit` and from `infer`, on one colour scale. They agree on most bonds,
    but those of L1 are faint.""",
    alt="""Two sparse matrices of red and blue squares in nearly the same places. The squares are
    pale on the left and strong on the right.""",
    number="6.3",
)

# %% [markdown]
# Here are all the methods side by side, as means over the realisations. Those marked † have seen
# the true network or its prior. The error $\epsilon$ scores a ranking of the bonds, which for L1
# comes from the whole path.

# %% tags=["hide-input"]
truths = [truth for truth, _ in realisations]


def row(method, kept=None, wrong=None, scores=None):
    if kept is not None:
        wrong = list(map(penalty_criteria.misclassified, kept, truths))
    epsilons = [roc.epsilon for roc in map(l1nb.roc_curve, scores or [], truths)]
    epsilon = f"{np.mean(epsilons):.3f}" if epsilons else ""
    return {"Method": method, "Misclassified": f"{np.mean(wrong):.0f}", r"$\epsilon$": epsilon}


survivals = [l1nb.fit_path(data).survival for _, data in realisations]
probabilities = [each.probability for each in networks]
table(
    [row(f"L1, {name}", wrong=errors[range(R), chosen]) for name, chosen in choices.items()]
    + [
        row('L1, `penalty="auto"`', [each.couplings for each in fits]),
        row(r"L1, best $\Lambda$ †", wrong=errors.min(axis=1), scores=survivals),
        row("`infer`", [p > 0.5 for p in probabilities], scores=probabilities),
        row("Bayes limit †", [p > 0.5 for p in limits], scores=limits),
    ]
)

# %% [markdown]
# No choice of $\Lambda$ reaches the limit. While L1 weighs up one bond, the others are shrunk, and
# what they fail to explain passes for evidence. The posterior keeps them at full size.
#
# ## Can the probabilities be trusted?
#
# Of the bonds given probability 0.7, seven in ten should exist. Probabilities that pass this test
# are **calibrated**.
#
# If they are, the mean of $1 - p$ over a list of edges is the share of it that we expect to be
# false, the **false discovery rate**. `edges(fdr=q)` is the longest list for which that is at most
# $q$.

# %%
rates = [0.02, 0.05, 0.1, 0.2, 0.3]
lists = [
    [penalty_criteria.judge(*pair, q) for pair in zip(networks, truths, strict=True)] for q in rates
]
false, found = (np.array([[s[key] for s in runs] for runs in lists]) for key in ("false", "found"))

# %% tags=["hide-input"]
off = ~np.eye(N, dtype=bool)
p, real = np.array(probabilities)[:, off].ravel(), (np.array(truths)[:, off] != 0).ravel()
groups = [group for k in range(10) if (group := np.minimum(p // 0.1, 9) == k).any()]
said, seen = (np.array([values[group].mean() for group in groups]) for values in (p, real))
noise = np.sqrt(said * (1 - said) / np.sum(groups, axis=1))

fig, (left, right) = style.figure(1, 2, height=3.0)
left.plot([0, 1], [0, 1], ":", color=style.GREY, label="perfect")
left.errorbar(said, seen, 2 * noise, fmt="o", color=style.BLUE, label="infer")
left.set(xlabel="probability", ylabel="share that exist", title="(a) Bonds")
right.plot([0, rates[-1]], [0, rates[-1]], ":", color=style.GREY)
right.errorbar(rates, false.mean(axis=1), false.std(axis=1), fmt="o", color=style.BLUE)
right.set(xlabel="fdr asked for", ylabel="share that are false", title="(b) Lists of edges")
style.legend(fig)
show(
    fig,
    """Calibration. (a) Bonds grouped by probability, with two standard errors. (b) The false share
    of `edges(fdr)`, with its spread from one realisation to the next.""",
    alt="Two panels in which points with error bars lie along the diagonal.",
    number="6.4",
)

# %% tags=["remove-input"]
say(f"""At `fdr=0.1`, **{false[2].mean():.0%}** of the edges are false, and the list holds
    **{found[2].mean():.0%}** of the true bonds.""")

# %% [markdown]
# > **Note.** The promise is about the list as a whole. Certain edges leave room for doubtful ones
# > at its end, so read an edge's own probability before you build on it.
#
# ## Does the model suit the data?
#
# Figure 6.4 needed the true network, and its data came from the very model that we fit. With real
# data, test the model on **held-out** updates: `plot.goodness_of_fit` infers a network from the
# first four fifths of a history, and predicts the rest.
#
# We try it on our history, and on one whose network is replaced by another halfway through.

# %%
other = l1nb.simulate(l1nb.diluted_sk(N, c, g, seed=seed + R), T, seed=seed)
spins, values = np.append(other.spins, history.spins), np.append(other.values, history.values)
rewired = l1nb.Updates(other.initial, spins, values)

# %% tags=["hide-input"]
fig, axes = style.figure(2, 2, height=5.0, sharey="col")
l1nb.plot.goodness_of_fit(history, axes[0])[0].set_title("(a) One network")
l1nb.plot.goodness_of_fit(rewired, axes[1])[0].set_title("(b) Rewired halfway")
gains = [ax.lines[1].get_ydata().mean() for ax in axes[:, 0]]
show(
    fig,
    """Held-out checks. Left: how much better than an independent spin each spin is predicted.
    Right: outcomes against predictions, with two standard errors.""",
    alt="""Four panels. In the top row most spins gain and the outcomes follow the diagonal. In the
    bottom row the gains are smaller and the outcomes lie on a flatter line.""",
    number="6.5",
)
say(f"The mean gain is {gains[0]:.2f} bits per update in (a), and {gains[1]:.2f} in (b).")

# %% [markdown]
# With only $T/5$ updates to judge by, a few spins fall below zero by chance. Look at the bulk of
# them, and at whether the outcomes leave the diagonal.
#
# A good fit does not prove that the edges are real. A unit that was not recorded can join two
# others that predict each other well, as [chapter 7](07_your_own_data.ipynb) shows.
#
# ## How much data?
#
# A coupling's standard error is about $1/\sqrt{T}$, so what counts is $T J^2$. We take one network
# and vary $T$. On the shortest history, `infer` should warn that it cannot find most of the bonds.

# %%
lengths = np.round(np.array([5, 10, 15, 25, 40]) / size**2)
study = []
for length in progress(lengths.tolist(), label="Lengths"):
    data = l1nb.simulate(J, length, seed=seed)
    scores = penalty_criteria.judge(l1nb.infer(data), J)
    scores["L1"] = l1nb.roc_curve(l1nb.fit_path(data).survival, J).epsilon
    scores["limit"] = l1nb.roc_curve(bayes_limit(data, c, g, sweeps=300), J).epsilon
    study.append(scores)

# %% tags=["hide-input"]
fig, (left, right) = style.figure(1, 2, height=3.0, sharex=True)
for key, look in {
    "L1": {"label": "L1 path", "color": style.RED, "marker": "s"},
    "epsilon": {"label": "infer", "color": style.BLUE, "marker": "o"},
    "limit": {"label": "Bayes limit", "color": style.BLACK, "linestyle": ":"},
}.items():
    left.loglog(lengths, [scores[key] or np.nan for scores in study], **look)
right.plot(lengths, [scores["found"] for scores in study], "o-", color=style.BLUE)
left.set(xlabel="$T$", ylabel=r"$\epsilon$", title="(a) Ranking")
right.set(xlabel="$T$", ylabel="share of bonds found", title="(b) At fdr = 0.1", ylim=(-0.04, 1.04))
left.set_xticks(lengths, [f"{length:.0f}" for length in lengths])
left.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
right.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
style.legend(fig)
show(
    fig,
    r"""Accuracy against the length of the history. A perfect ranking, $\epsilon = 0$, has no point
    in (a).""",
    alt="""Left, three falling curves, with infer close to the Bayes limit and the L1 path above
    both. Right, the share of bonds found rises in an S from nearly none to all.""",
    number="6.6",
)
table(
    {
        "$T$": f"{length:.0f}",
        "$T J^2$": f"{length * size**2:.0f}",
        r"$\epsilon$, L1": f"{scores['L1']:.3f}",
        r"$\epsilon$, `infer`": f"{scores['epsilon']:.3f}",
        "Found": f"{scores['found']:.0%}",
        "False edges": f"{scores['false'] * scores['edges']:.0f} of {scores['edges']}",
    }
    for length, scores in zip(lengths, study, strict=True)
)

# %% [markdown]
# To plan an experiment, pick the weakest coupling $J$ that matters and read $T J^2$ from the
# table. Spins that are seldom up, and larger networks, need more.
#
# The first row is where `infer` fails, and warns. Its list holds only a handful of edges, and over
# many realisations more of them are false than `fdr` allows.
#
# The [accuracy reference](reference/accuracy.md) repeats these measurements over many more
# realisations, and on networks unlike the paper's.
#
# ## Summary
#
# - Cross-validation keeps far too many bonds, because one penalty both selects and shrinks.
# - `fit` chooses the penalty with the fewest expected errors, and does almost as well as hindsight.
# - The posterior under the true prior is the limit for any method. `infer` learns the prior, and
#   comes close to that limit.
# - `edges(fdr)` keeps its promise when the model is right and the history is not too short.
#   Check the model on held-out data.
#
# ## Exercises
#
# ### Exercise 1: nothing to find
#
# Simulate independent spins. How many bonds does cross-validation keep, how many does BIC with a
# refit, and how many edges does `infer` list?

# %% [markdown]
# #### Solution

# %%
noise = l1nb.simulate(np.zeros((N, N)), T, seed=seed)
path, curve = l1nb.fit_path(noise, penalties), penalty_criteria.criteria(noise, penalties)
for name in ("cross-validation", "BIC of the refit"):
    print(f"{name}: {np.count_nonzero(path[curve[name].argmin()].couplings)}")
print(f"infer: {len(l1nb.infer(noise).edges())}")

# %% [markdown]
# With no true bond to shrink, cross-validation has no reason to keep the penalty low. BIC's price
# is fixed, and among so many bonds some pay it by chance. `infer` learns that bonds are rare here,
# and asks more of each.
#
# ### Exercise 2: count your errors without the answer
#
# Use `network.probability` alone to predict how many bonds are misclassified at probability one
# half. Compare with the true count.

# %% [markdown]
# #### Solution

# %% [markdown]
# Each bond is wrong with probability $\min(p, 1 - p)$.

# %%
expected = [np.minimum(p, 1 - p).sum() for p in probabilities]
actual = map(penalty_criteria.misclassified, [p > 0.5 for p in probabilities], truths)
print(f"expected {np.mean(expected):.0f}, actual {np.mean(list(actual)):.0f}")

# %% [markdown]
# The estimate errs on the high side. The learnt prior leaves some room for bonds too faint to
# find, and this network has none.
#
# ### Exercise 3: quiet spins
#
# Neurons are silent most of the time. Add fields that leave the spins up for a tenth of the time,
# with `setting._replace(up=0.1)`. How much longer must the history be to find as many bonds?

# %% [markdown]
# #### Solution

# %% [markdown]
# With magnetisation $m = -0.8$, both the source's variance and the target's sensitivity fall by
# $1 - m^2 = 0.36$. So expect to need about $1/0.36^2 \approx 8$ times the data.

# %%
with warnings.catch_warnings(action="ignore"):  # the shorter one is too short, as we know
    for factor in (1, 8):
        truth, data = setting._replace(up=0.1, T=factor * T).draw(seed)
        print(
            f"T={factor * T}: {penalty_criteria.judge(l1nb.infer(data), truth)['found']:.0%} found"
        )

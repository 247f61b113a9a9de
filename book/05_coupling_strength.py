# %% [markdown]
# # 5. Coupling strength
#
# Does the penalty help more when the couplings are stronger? We expect so, since at weak coupling
# it does no more than the J0-cut ([chapter 3](03_quadratic_expansion.ipynb)). This chapter
# recomputes the paper's Figure 5, first at the paper's data lengths and then at lengths that we
# match ourselves.
#
# It covers section 6 of [Zeng, Hertz and Roudi (2012)](https://arxiv.org/abs/1211.3671), and
# assumes the ROC curves of [chapter 4](04_results.ipynb). Symbols are in the
# [notation table](reference/notation.md).

# %%
from dataclasses import replace

import numpy as np
import pandas as pd

import l1nb
from l1nb.paper.display import figures
from l1nb.paper.display.page import say, setup, show, table
from l1nb.paper.replication import published
from l1nb.paper.replication.ensembles import by_strength, ensemble, match_length
from l1nb.paper.replication.experiment import LABELS, Setting, follow, scores
from l1nb.paper.replication.statistics import difference, spread

setup()

# %% [markdown]
# These are the paper's parameters. Change them and run all cells to see another case. The paper's
# numbers, shown for comparison, stay as they are.

# %% tags=["parameters"]
N = 40  # spins
c = 5  # mean number of inputs to a spin
strengths = {"1/2": 0.5, "1/√2": 1 / np.sqrt(2), "1": 1.0}  # three values of g, by name
updates = [L * N / 40**2 for L in (11608, 8862, 6730)]  # T for each: the paper's, scaled with N
target = 0.06  # the J0-cut's error that the lengths should give
seed = 0
realisations = 24  # in each ensemble

# %% [markdown]
# ## A fair comparison
#
# A stronger bond is easier to see by any method, so comparing strengths at one data length would
# say little about the penalty. The paper first makes the three problems equally hard. For each $g$
# it picks a length $L = NT$ at which the J0-cut has the same error, $\epsilon = 0.06$. Any
# difference that remains is then due to the penalty.
#
# > **Note.** The paper prints this value as 0.94, which is the area under the curve. And its length
# > for $g = 1/\sqrt2$ is longer than in chapter 4, which is why the errors here are smaller.
#
# ## At the paper's lengths
#
# One seed gives the same bonds and signs at every strength. For each, we compute the ROC curves of
# exact learning, Approximation 1 and the J0-cut.

# %%
given = {
    name: Setting(N, c, strengths[name], T) for name, T in zip(strengths, updates, strict=True)
}
methods = ["exact", "approx1", "cut"]


def roc_curves(setting):
    J, history = setting.realise(seed)
    penalties = setting.penalties()
    paths, _ = follow(history, methods, penalties)
    return {m: l1nb.roc_curve(scores(m, paths[m], penalties), J) for m in methods}


curves = {name: roc_curves(setting) for name, setting in given.items()}

# %% tags=["hide-input"]
show(
    figures.roc_by_strength(curves),
    """The paper's Figure 5, near the top left corner. Solid lines are exact learning in (a) and
    Approximation 1 in (b); dashed lines with open markers are the J0-cut. If the three problems
    were equally hard, the dashed lines would coincide.""",
    alt="""Two panels of ROC curves for three coupling strengths. Solid curves lie above the dashed
    ones of the same colour, and the dashed curves do not coincide.""",
    number="5.1",
)


def errors_table(settings, cell, columns=methods):
    table(
        {
            "$g$": name,
            "$L$": round(N * setting.T),
            **{LABELS[m]: cell(name, m) for m in columns},
        }
        for name, setting in settings.items()
    )


def paper(name, method):
    value = published.EPSILON_BY_STRENGTH.get(method, {}).get(name)
    return f" ({value:g})" if value else ""


say(r"The errors $\epsilon$ of this one realisation, with the paper's in brackets:")
errors_table(given, lambda name, m: f"{curves[name][m].epsilon:.3f}{paper(name, m)}")

# %% [markdown]
# One realisation cannot tell us whether the gaps are real. We repeat it on many, and add
# Approximation 1 with each spin's own updates, which did so well in chapter 4.

# %%
runs = by_strength(given, [*methods, "own"], realisations)

# %% tags=["hide-input"]
errors_table(
    given, lambda name, m: spread(runs[name]["epsilon"][m]) + paper(name, m), [*methods, "own"]
)


def dots(runs, paper):
    short = {"cut": "J0-cut", "approx1": "Approx. 1", "exact": "Exact"}
    rows = {f"{short[m]}, g = {name}": (name, m) for m in short for name in runs}
    values = pd.DataFrame({row: runs[name]["epsilon"][m] for row, (name, m) in rows.items()})
    marks = {row: paper[m][name] for row, (name, m) in rows.items() if name in paper.get(m, {})}
    return figures.realisations(values, marks, r"error $\epsilon$")


show(
    dots(runs, published.EPSILON_BY_STRENGTH),
    """Errors at the paper's lengths, on every realisation. The top three rows were meant to be
    alike. They are not: the J0-cut finds the strongest couplings much the hardest.""",
    alt="""Nine rows of dots, three for each method. The J0-cut's row for the largest strength lies
    well to the right of its other two.""",
    number="5.2",
)


# %% tags=["remove-input"]
def listed(values):
    *first, last = values
    return f"{', '.join(map(str, first))} and {last}"


say(f"""
Of the {realisations} realisations, the J0-cut's error reached {target} in
{listed(np.sum(each["epsilon"]["cut"] >= target) for each in runs.values())}, at the three strengths
in turn. The number of spins with no maximum of the likelihood was
{listed(spread(each["separable"]["spins"], 1) for each in runs.values())}; those spins start from
the fit under a unit Gaussian prior, as [chapter 2](02_exact_learning.ipynb) explains.
""")

# %% [markdown]
# So the paper's lengths do not give us equal difficulty. Lengths matched on a single realisation
# would carry its luck with them, which may be part of the reason. But the paper's J0-cut is also
# unusually poor in chapter 4, and we have not found the cause.
#
# At $g = 1$ the gap goes the other way. There, some spins are nearly separable: their maximum
# exists but lies far out, and all their couplings outrank the true bonds of other spins. A learning
# rule that stopped short of such a maximum would give the J0-cut a smaller error than ours.
#
# ## At lengths that we match
#
# We now follow the paper's procedure ourselves, on the ensemble's mean. For each $g$ we lengthen or
# shorten the histories until the J0-cut's mean error is within 2% of the target.

# %%
matched = {name: match_length(setting, target, realisations) for name, setting in given.items()}
matched_runs = by_strength(matched, methods, realisations)
matched_curves = {name: roc_curves(setting) for name, setting in matched.items()}

# %% tags=["hide-input"]
show(
    figures.roc_by_strength(matched_curves),
    """The paper's Figure 5 again, at our lengths and for the same seed as Figure 5.1. The dashed
    J0-cut curves now coincide on average, though not in any one realisation.""",
    alt="""Two panels of ROC curves for three coupling strengths. The dashed curves lie close
    together, and the solid curve of the largest strength is the highest.""",
    number="5.3",
)
say(r"The errors $\epsilon$ of this one realisation:")
errors_table(matched, lambda name, m: f"{matched_curves[name][m].epsilon:.3f}")

# %% tags=["hide-input"]
show(
    dots(matched_runs, {}),
    """Errors at our lengths, on every realisation. With the top three rows made alike, the rows of
    each L1 method step to the left as the couplings grow stronger.""",
    alt="""Nine rows of dots. The J0-cut's three means line up; those of Approximation 1 and of
    exact learning fall as the strength rises.""",
    number="5.4",
)
errors_table(matched, lambda name, m: spread(matched_runs[name]["epsilon"][m]))

# %% [markdown]
# ## Does the penalty help more?
#
# Call a method's **gain** the J0-cut's error less its own, on the same realisation. The claim is
# that the gain grows with $g$. The last column compares the strongest couplings with the weakest.

# %% tags=["hide-input"]
rows = []
for lengths, ensembles in (("paper's", runs), ("ours", matched_runs)):
    for m in methods[:2]:
        gains = {name: r["epsilon"]["cut"] - r["epsilon"][m] for name, r in ensembles.items()}
        weakest, _, strongest = gains.values()
        rows.append(
            {
                "Lengths": lengths,
                "Method": LABELS[m],
                **{f"Gain, $g$ = {name}": spread(gain) for name, gain in gains.items()},
                "Growth (95% interval)": difference(strongest, weakest),
            }
        )
table(rows)

# %% [markdown]
# At the paper's lengths much of the growth is only the J0-cut's harder task at $g = 1$. At ours
# that is taken out, and a smaller growth remains.
#
# Stronger couplings make a spin more predictable and its inputs more correlated.
# Both make the Fisher matrix less like the identity, and leave the unpenalised fit freer to
# overfit. The J0-cut suffers from that, and the penalty repairs it.
#
# ## Summary
#
# At the paper's parameters:
#
# - Its three data lengths do not give the J0-cut the same error. We do not know why.
# - At lengths that do, both L1 methods improve as $g$ grows, as the paper concludes.
# - Exact learning beats Approximation 1 at every strength, and both beat the J0-cut.
#
# The [verdict](verdict.ipynb) tests each of the paper's claims on these same numbers.
#
# ## Exercises
#
# ### Exercise 1: the weak-coupling length
#
# At weak coupling each $J^0_{ij}$ has a Gaussian error of about $1/\sqrt{T}$. How should the
# matched length depend on $g$? Compare with the lengths that we found.

# %% [markdown]
# #### Solution

# %% [markdown]
# A bond of size $g/\sqrt c$ stands $g\sqrt{T/c}$ errors away from zero, so equal difficulty would
# mean a constant $g^2 T$. In fact that product must grow. Stronger couplings lower the weights $w$,
# so that each update says less, and a spin always needs several updates for each of its $N$
# parameters.

# %%
for name, setting in matched.items():
    print(f"g = {name:4}  T = {setting.T:5.0f}  g²T = {setting.g**2 * setting.T:4.0f}")

# %% [markdown]
# ### Exercise 2: what is the penalty worth in data?
#
# At the middle strength, how much longer a history does the J0-cut need to do as well as exact
# learning does at our matched length?

# %% [markdown]
# #### Solution

# %% [markdown]
# Match the length again, with exact learning's mean error as the target. The error falls steeply
# with $T$, so a large ratio of errors is a modest ratio of lengths.

# %%
name = list(matched)[1]
goal = matched_runs[name]["epsilon"]["exact"].mean()
longer = match_length(matched[name], goal, realisations)
print(f"The J0-cut needs {longer.T / matched[name].T - 1:.0%} more data to reach {goal:.3f}.")

# %% [markdown]
# ### Exercise 3: stronger still
#
# The paper stops at $g = 1$. Raise the largest strength by half, at the same length. What happens
# to the unpenalised fit, and to exact learning?

# %% [markdown]
# #### Solution

# %% [markdown]
# Many spins become separable, and get the fit under the Gaussian prior. That prior is itself a
# penalty, so the "J0-cut" is no longer the unaided baseline that it was meant to be, and may even
# improve. Exact learning needs no unpenalised fit, and goes on gaining.

# %%
name, strongest = list(matched.items())[-1]
stronger = replace(strongest, g=1.5 * strongest.g)
for setting, more in (
    (strongest, matched_runs[name]),
    (stronger, ensemble(stronger, ["exact", "cut"], realisations)),
):
    separable, errors = more["separable"]["spins"].mean(), more["epsilon"].mean()
    print(f"g = {setting.g:.1f}: {separable:.1f} separable spins")
    print(f"  error {errors['cut']:.3f} by the J0-cut, {errors['exact']:.3f} by exact learning")

# %% [markdown]
# # Verdict
#
# **This is a partial replication.** The method of
# [Zeng, Hertz and Roudi (2012)](https://arxiv.org/abs/1211.3671) works, and its main conclusions
# hold. Several of its numbers do not, and two remarks about the approximations need correcting.
#
# This page states a rule, applies it to each claim of the paper, and then lists the paper's slips
# and the choices that we had to make. It runs the same functions on the same seeds as the chapters,
# so its numbers are theirs. If they have been run since the package last changed, it reuses their
# ensembles. Symbols are in the [notation table](reference/notation.md).

# %% tags=["hide-input"]
from l1nb.paper.display.page import say, setup, table
from l1nb.paper.replication import claim_evidence, claims, ensembles, published, timing
from l1nb.paper.replication.ensembles import by_strength, ensemble, match_length
from l1nb.paper.replication.experiment import LABELS, Setting
from l1nb.paper.replication.statistics import spread

setup()

# %% tags=["parameters"]
realisations = 24  # in each ensemble, with seeds 0, 1, 2, ...

# %% [markdown]
# ## The rule
#
# The paper gives no spreads, and its results read as those of one network and one history. We
# have an ensemble of both, and write its **mean ± standard deviation**. We break each claim into
# checks of four kinds:
#
# - **A number** passes if one more of our realisations could well have given it: it lies in the 95%
#   prediction interval, widened by the paper's rounding.
# - **"Lower"** passes if the mean difference, taken on the same realisations, has a 95% confidence
#   interval wholly below zero. The tables give that interval in brackets.
# - **"Alike"** passes if that interval lies within one standard deviation of zero, taking the
#   deviation of the second quantity. Such a difference is smaller than the luck of a single
#   realisation. **"Much lower"** means lower and not alike.
# - **A statement with no exceptions** passes if it holds in every realisation.
#
# A claim **replicates** if all its checks pass, **does not replicate** if none does, and otherwise
# replicates **partly**. About one true number in twenty will fail by chance.

# %% tags=["hide-input"]
setting = Setting()  # N = 40, c = 5, g = 1/√2, T = 200
schemes = claim_evidence.scheme_evidence(realisations=4 * realisations)
stationary = claim_evidence.stationary_evidence(realisations=realisations)
rules = claim_evidence.rule_evidence(realisations=realisations)

runs = ensemble(setting, list(LABELS), realisations)
long, short = (ensemble(s, ["cut"], realisations) for s in ensembles.data_lengths(setting)[:2])
first, _, last = ensembles.weakening(setting)
approximations = ["approx1", "approx2", "approx3", "cut"]
weak = [ensemble(s, approximations, realisations) for s in (first, last)]

# %% tags=["hide-input"]
given = ensembles.published_settings(setting.N, setting.c)
matched = {g: match_length(s, published.MATCHED_EPSILON, realisations) for g, s in given.items()}
at_given = by_strength(given, ["exact", "approx1", "cut"], realisations)
at_matched = by_strength(matched, ["exact", "approx1", "cut"], realisations)
seconds = timing.timings(setting, seed=0)

judged = (
    claims.on_dynamics(setting, schemes, stationary, rules)
    | claims.on_expansion(runs, weak)
    | claims.on_paths(runs, long, short)
    | claims.on_errors(runs)
    | claims.on_strength(at_given, at_matched)
    | claims.on_speed(seconds)
)


def report(number):
    claim = judged[number]
    say(f"**{claim.verdict}.** The claim, from section {claim.section}: {claim.statement}")
    table(claim.rows())


# %% [markdown]
# ## At a glance

# %% tags=["remove-input"]
verdicts = [claim.verdict for claim in judged.values()]
say(f"""
Of {len(judged)} claims, **{verdicts.count("Replicates")} replicate**,
**{verdicts.count("Partly")} partly** and
**{verdicts.count("Does not replicate")} not at all**. Each setting has at least
{realisations} realisations.
""")
table(
    {
        "Claim": f"{number}. {claim.statement}",
        "Checks passed": f"{claim.passes} of {len(claim.checks)}",
        "Verdict": f"**{claim.verdict}**",
    }
    for number, claim in judged.items()
)

# %% [markdown]
# ## The dynamics and the learning rules
#
# ### 1. Two ways to update

# %% tags=["remove-input"]
report(1)
say(f"""
The two schemes cannot share a history, so this comparison is only partly paired. With the
{realisations} realisations of chapter 1 its interval was too wide to decide, and we extended them
to {len(schemes["epsilon"])}.
""")

# %% [markdown]
# Between independent runs, the interval reaches about $2\sqrt{2/R}$ standard deviations to each
# side for $R$ realisations. At 24 the test would reject identical schemes about one time in five,
# and at 96 almost never.
#
# The agreement is in fact exact, so any gap in the table is chance. Equal Poisson clocks tick in a
# uniformly random order, and the likelihood uses only that order ([chapter 1](01_dynamics.ipynb)).
#
# ### 2. The stationary state

# %% tags=["remove-input"]
report(2)

# %% [markdown]
# These numbers come from the exact master equation of small networks. A Gibbs state in detailed
# balance produces no entropy, and its $\log p$ stops at pairs of spins.
#
# ### 3. Two learning rules

# %% tags=["remove-input"]
report(3)

# %% [markdown]
# What remains is set by the learning rate and by $\mu$, and shrinks with them
# ([chapter 2](02_exact_learning.ipynb)).
#
# ## The expansion
#
# ### 4. Averaging over all times

# %% tags=["remove-input"]
report(4)
epsilon = runs["epsilon"]
worse = epsilon["approx1"] > epsilon["own"]
say(f"""
The replacement is usable but not harmless: it raises ε in {worse.sum()} of {len(worse)}
realisations. Exact learning has ε = {spread(epsilon["exact"])}. Fisher matrices from new
simulations, which the paper also describes, give {spread(epsilon["simulated"])}.
""")

# %% [markdown]
# The paper calls the average over all times the more robust one, and as an estimate of the model's
# Fisher information it is. But the expansion needs the curvature of this particular cost, accidents
# of sampling included. With that, the differential equation is exact until a bond returns
# ([chapter 3](03_quadratic_expansion.ipynb)).
#
# ### 5. Weak coupling

# %% tags=["remove-input"]
report(5)
say(f"""
The distance is one less the correlation between a bond's survival and its unpenalised size. These
networks have {last.N} spins, and T rises from {first.T:g} to {last.T:g} as g falls.
""")

# %% [markdown]
# The limit needs long histories as well as weak couplings: a short history's Fisher matrix is not
# the identity even for independent spins.
#
# ## The results
#
# ### 6. Three regimes of data length

# %% tags=["remove-input"]
report(6)
say(f"""
"Near" means within an eighth of a true bond's size; more fits near a bond than near half of one
means that there are side peaks. At T = 50, {spread(short["separable"]["spins"], 1)} of the
{setting.N} spins have no maximum of the likelihood, which the paper does not mention. Our middle
row of Figure 4.1 therefore shows fits under a unit Gaussian prior.
""")

# %% [markdown]
# ### 7. The shape of the paths

# %% tags=["remove-input"]
report(7)
say(f"""
A bend is the ratio of the slopes at the two ends of a stretch of 30 in Λ, so a straight path has 1.
The paper looked for returns among the true bonds, where they are rare. Counting absent bonds too,
{spread(runs["returns"]["exact"], 0)} return in each realisation.
""")

# %% [markdown]
# ### 8. The two diagonals

# %% tags=["remove-input"]
report(8)
best = runs["best penalty"]
say(f"""
The inverse of the diagonal prunes more slowly: its best Λ is {spread(best["diagonal"], 0)}, against
{spread(best["approx2"], 0)} for Approximation 2. It would therefore look much worse at the other
methods' penalties, which may be what the authors saw. It ranks the bonds just as well.
""")

# %% [markdown]
# ### 9. Wrong signs

# %% tags=["remove-input"]
report(9)

# %% [markdown]
# Now and then, noise gives a true bond a small unpenalised fit of the wrong sign. A modest penalty
# removes it, so the claim holds wherever one would use the result.
#
# ### 10. The best penalties

# %% tags=["remove-input"]
report(10)

# %% [markdown]
# The valleys in Figure 4.3 are broad and rough, so the place of a minimum is a noisy quantity.
# Even so, our Approximation 2 prunes more slowly than the paper's.
#
# ### 11. The errors

# %% tags=["remove-input"]
report(11)
say(f"""
The largest ε that the J0-cut had in any of our realisations is {epsilon["cut"].max():.3f}.
""")

# %% [markdown]
# The ranking holds, and exact learning matches. Every method that starts from the unpenalised fit
# does better here than in the paper, and the J0-cut, which has no adjustable part, shows the gap in
# full. That points to a difference in the unpenalised fits rather than in the approximations, but
# **we do not know the cause**.
#
# ### 12. Against the J0-cut

# %% tags=["remove-input"]
report(12)

# %% [markdown]
# Approximation 2 is a borderline case. An ensemble shows that it does beat the J0-cut, by a margin
# close to the spread between realisations, which a single realisation could not have established.
#
# ## Coupling strength
#
# ### 13. Equal difficulty

# %% tags=["remove-input"]
report(13)
say("The lengths at which our mean does reach the paper's value are:")
table(
    {
        "$g$": g,
        "The paper's $L$": published.LENGTHS[g],
        "Our $L$": round(s.N * s.T),
        "ε of the J0-cut at ours": spread(at_matched[g]["epsilon"]["cut"]),
    }
    for g, s in matched.items()
)

# %% [markdown]
# Taken one at a time and with its rounding, the paper's value is within reach at each strength. But
# the lengths were chosen to make the three problems equally hard, and on average they do not. At
# the two weaker couplings we meet the gap of claim 11 again. At $g = 1$ some spins are separable or
# nearly so, and the J0-cut depends on how far their fits are taken
# ([chapter 5](05_coupling_strength.ipynb)).
#
# ### 14. More help at stronger coupling

# %% tags=["remove-input"]
report(14)

# %% [markdown]
# The conclusion holds, both as a growing gain at the paper's lengths and as a falling error at
# lengths that are equally hard for the J0-cut. The paper's exact learning at $g = 1$ is better than
# we can match at its length.
#
# ## Speed
#
# ### 15. The approximations' advantage

# %% tags=["remove-input", "nbval-ignore-output"]
report(15)
say(f"""
The times are processor seconds on one core, measured when this page was built, for
{timing.PENALTIES} penalties on one history. The sign rule starts each fit from the last and stops
at an accuracy of about {timing.RESOLUTION}. More penalties would slow it in proportion.
""")
table(timing.ratios(seconds))

# %% [markdown]
# Against the learning rule that the paper had in mind, the claim holds with room to spare. The
# paper makes no comparison with [a modern solver](reference/performance.md). We add it because
# that is the choice a reader faces today, and there the advantage is reversed.
#
# ## The paper's discussion
#
# Its section 7 draws five conclusions.

# %% tags=["remove-input"]
mean = epsilon.mean()
share = mean / mean["cut"]
gap = mean["approx2"] - mean["approx1"]
means = [each["epsilon"].mean() for each in at_given.values()]
worst = max(each["approx1"] / each["cut"] for each in means)
say(f"""
1. *Exact L1 learning classifies bonds much better than keeping the largest.* We agree. It has
   {share["exact"]:.0%} of the J0-cut's error (claim 11).
2. *Approximation 1 comes between them, and the other two add nothing measurable.* We agree in the
   main. The three have {share["approx1"]:.0%}, {share["approx2"]:.0%} and {share["approx3"]:.0%} of
   the J0-cut's error (claim 12).
3. *This holds at each coupling strength, and the penalty helps more at stronger ones.* We agree,
   for the two methods that the paper tested there. At its three lengths, Approximation 1 has at
   most {worst:.0%} of the J0-cut's mean error (claim 14).
4. *The off-diagonal part of the inverse Fisher matrix is needed.* We agree: dropping it raises ε by
   {gap:.3f}. The paper adds that it lacks a general picture of these terms. We can offer part of
   one. They let a coupling take over from a correlated one, and they undo the errors that a finite
   sample put into the unpenalised fit. That is why the spin's own updates do better still, by
   {mean["approx1"] - mean["own"]:.3f} (claim 4).
5. *The methods should be useful for real data.* The paper does not test this, and nor does a
   replication. Real data come with no known network by which to choose Λ, and seldom with the
   updates that changed nothing.
""")

# %% [markdown]
# [Chapter 6](06_without_the_answer.ipynb) takes up the first of those difficulties, and
# [chapter 7](07_your_own_data.ipynb) the second.
#
# ## Slips in the paper
#
# None of these affects its conclusions, but each can stop a reader.
#
# 1. The $\lambda$ of sections 5 and 6 is $\Lambda$. Minima near 30 belong to the summed cost; in
#    terms of $\lambda = \Lambda/T$ they would lie near 0.15.
# 2. In section 6, the $\epsilon$ of about 0.94 is the area under the curve, so $\epsilon$ is 0.06.
#    Conversely, the "areas" given for Approximation 1 are values of $\epsilon$.
# 3. Section 3 swaps convex and concave. The log-likelihood is concave, and the cost is convex.
# 4. Sections 5 and 6 give different errors at the same $g$. The lengths differ: $L$ is 8000 in one
#    and 8862 in the other.
# 5. The count of $N(N - c)$ false positives includes the diagonal. With no self-couplings there are
#    $N(N - 1)$ possible bonds in all.
# 6. No result has a spread, and the number of realisations is not stated.
#
# ## Our readings
#
# We worked from the paper's text and captions, without its images or code. Where they leave a
# choice, this is what we chose. [Chapter 4](04_results.ipynb#many-realisations) runs the
# alternatives that we name.
#
# - **The true fields** are zero. They are fitted all the same, and never penalised.
# - **The Fisher matrix** averages over all the states of the observed history, with the current
#   couplings. The alternatives are the spin's own updates, and a new simulation at each step.
# - **$\delta s_j$**, which the paper does not define, is the deviation from the weighted mean. That
#   is what eliminating the field gives.
# - **$T$ in the expansion** is each spin's own number of updates.
# - **Approximation 1** inverts the block of the surviving bonds. The alternative is the inverse of
#   the whole matrix.
# - **Approximation 2** keeps the diagonal of the whole matrix's inverse. The alternative is the
#   inverse of the diagonal.
# - **Approximation 3** draws straight lines with Approximation 2's slopes at $\Lambda = 0$.
# - **Steps in $\Lambda$** are adaptive, and short enough not to matter. Fixed steps
#   [can matter a great deal](03_quadratic_expansion.ipynb#choosing-the-steps).
# - **A pruned bond** can return in exact learning, but not in the approximations.
# - **ROC curves** rank bonds by the largest $\Lambda$ at which they survive. The J0-cut ranks them
#   by the size of the unpenalised fit.
# - **A spin with no maximum of the likelihood** gets the fit under a unit Gaussian prior.
# - **The absent bonds in Figure 4.2** are those with the largest unpenalised fits.

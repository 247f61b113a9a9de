# %% [markdown]
# # 2. Exact learning
#
# Now we hide the network, keep the history, and try to get the network back.
#
# This chapter writes down the likelihood of a history and adds an L1 penalty, which sets weak
# couplings to exactly zero. We minimise the result in three ways and see them meet. At the end we
# find that with too few data the likelihood has no maximum at all.
#
# It covers section 3 of [Zeng, Hertz and Roudi (2012)](https://arxiv.org/abs/1211.3671), and
# assumes [chapter 1](01_dynamics.ipynb). Symbols are in the
# [notation table](reference/notation.md). The notebook runs in about 15 seconds.

# %%
import numpy as np
from scipy.optimize import linprog

import l1nb
from l1nb.paper.display import style
from l1nb.paper.display.page import say, setup, show, table

setup()

# %% [markdown]
# Change these parameters and run all cells to see another case.

# %% tags=["parameters"]
N = 40  # spins
c = 5  # mean number of inputs to a spin
g = 1 / np.sqrt(2)  # coupling strength
T = 200  # updates per spin
penalty = 30  # Λ, near the value that chapter 4 finds best
seed = 0

# %% [markdown]
# We draw a network and its history as before. From now on we use `J` only to check our answers.

# %%
rng = np.random.default_rng(seed)
J = l1nb.diluted_sk(N, c, g, seed=rng)
history = l1nb.simulate(J, T, seed=rng)

# %% [markdown]
# ## The likelihood
#
# Which spin is updated, and when, has nothing to do with the couplings. They affect only the
# **outcome** of each update, the new value $s_i'$. Its probability is Eq. (1.3), which we can also
# write as $e^{s_i' H_i} / (2\cosh H_i)$.
#
# Given the first state, the probability of all the outcomes is a product with one such factor for
# each update. Its logarithm is the **log-likelihood**
#
# $$
# \mathcal{L}_0 = \sum_i \sum_{\tau_i} \left[ s_i' H_i - \log 2\cosh H_i \right], \tag{2.1}
# $$
#
# where $\tau_i$ runs over the updates of spin $i$. The local field $H_i$ is taken just before the
# update, and $s_i'$ is the value just after. "Exact" learning means that we use Eq. (2.1) as it
# stands, with no approximation.
#
# The terms of spin $i$ contain only row $i$ of $J$ and the external field $h_i$. So the problem
# **splits into $N$ small ones**, each a logistic regression: predict one spin's next value from the
# present values of the others.
#
# Here is the table of data for one spin, `X`. The spin's own column is of no use, since it has no
# bond to itself, so we fill that column with ones. We keep the spin's **parameters** in one vector,
# `theta`: its couplings, with $h_i$ in place $i$. Then `X @ theta` gives all its local fields.


# %%
def regression(history, i):
    """Return the states X just before each update of spin i, and the outcomes y."""
    state, X, y = history.initial.astype(float), [], []
    for spin, value in zip(history.spins.tolist(), history.values.tolist(), strict=True):
        if spin == i:
            X.append(state.copy())
            y.append(value)
        state[spin] = value
    X = np.array(X)
    X[:, i] = 1
    return X, np.array(y)


i = int(np.abs(np.count_nonzero(J, axis=1) - c).argmin())  # a spin with about c inputs
X, y = regression(history, i)
others = np.arange(N) != i
print(f"spin {i}: {len(y)} updates, with true inputs from {np.flatnonzero(J[i])}")

# %% [markdown]
# Differentiating Eq. (2.1) gives the **gradient**
#
# $$
# G_{ij} = \frac{\partial \mathcal{L}_0}{\partial J_{ij}}
# = \sum_{\tau_i} \left( s_i' - \tanh H_i \right) s_j. \tag{2.2}
# $$
#
# The bracket is a surprise: what the spin did, minus what the model expected. If the surprises
# tend to have the sign of spin $j$, then $j$ matters more than the model thinks, and $J_{ij}$
# should grow.
#
# A finite difference should reproduce this gradient. We check it at the true couplings.


# %%
def log_likelihood(theta, X, y):
    H = X @ theta
    return np.sum(y * H - np.logaddexp(H, -H))


def gradient(theta, X, y):
    return (y - np.tanh(X @ theta)) @ X


nudges = 1e-5 * np.eye(N)[:5]
slopes = [(log_likelihood(J[i] + d, X, y) - log_likelihood(J[i] - d, X, y)) / 2e-5 for d in nudges]
print("Eq. (2.2):        ", gradient(J[i], X, y)[:5].round(3))
print("finite difference:", np.round(slopes, 3))

# %% [markdown]
# Notice that the gradient is not zero at the truth. It is a sum of about $T$ random terms, so it is
# of order $\sqrt{T}$. **Maximum likelihood** follows the gradient until it vanishes, and so it fits
# this noise too: the couplings that should be zero all come out as something else.
#
# ## The L1 penalty
#
# We believe that most bonds are absent, so we charge for each coupling in proportion to its size.
# The **cost** to be minimised is
#
# $$
# E = -\mathcal{L}_0 + \Lambda \sum_{ij} \lvert J_{ij} \rvert. \tag{2.3}
# $$
#
# The sum is the **L1 norm** of the couplings, and $\Lambda$ is the **penalty**. The external fields
# are not penalised. [Ravikumar, Wainwright and Lafferty (2010)](https://doi.org/10.1214/09-AOS691)
# use the same idea for the Ising model in equilibrium.
#
# Both terms of Eq. (2.3) are convex, so any minimum that we find is a global one. (The paper has
# "convex" and "concave" the other way round.)
#
# The penalty pulls a coupling towards zero with a force $\Lambda$, however small the coupling is.
# It works like static friction: the coupling stays at zero unless the data pull harder. So the
# minimum is the point that meets these **optimality conditions**:
#
# $$
# \begin{aligned}
# G_{ij} &= \Lambda \operatorname{sgn} J_{ij} && \text{if } J_{ij} \ne 0, \\
# \lvert G_{ij} \rvert &\le \Lambda && \text{if } J_{ij} = 0.
# \end{aligned} \tag{2.4}
# $$
#
# A coupling that the penalty holds at zero is **pruned**. We hope to prune the **absent bonds**,
# whose couplings really are zero, and to keep the **true bonds**.
#
# This suggests how large $\Lambda$ should be. On an absent bond only noise pulls, with a force of
# order $\sqrt{T}$. On a true bond that is held at zero, the data pull with a force of order
# $T g/\sqrt{c}$. A good penalty lies between the two.
#
# ## The sign rule
#
# The paper minimises the cost by gradient descent, with a **learning rate** $\eta$:
#
# $$
# \delta J_{ij} = \eta \left( G_{ij} - \Lambda \operatorname{sgn} J_{ij} \right), \tag{2.5}
# $$
#
# with $\operatorname{sgn} 0 = 0$. It adds one device, **clamping**: a step that would carry a
# coupling across zero stops at zero.


# %%
def sign_rule(i, penalty, eta, steps):
    """Return spin i's parameters after each step of Eq. (2.5)."""
    (X, y), others = regression(history, i), np.arange(N) != i
    trace = np.zeros((steps + 1, N))
    for step, theta in enumerate(trace[:-1]):
        new = theta + eta * (gradient(theta, X, y) - penalty * np.sign(theta) * others)
        new[(new * theta < 0) & others] = 0
        trace[step + 1] = new
    return trace


eta = 0.02 / T
trace = sign_rule(i, penalty, eta, steps=2000)

# %% [markdown]
# A coupling whose minimum is at zero never comes to rest. At zero it feels no penalty, so the
# gradient kicks it out by $\eta G_{ij}$. Then the penalty drives it back, and it is clamped again.
#
# By Eq. (2.4), such a **hop** is at most $\eta\Lambda$. So we finish by rounding: whatever is
# within $\eta\Lambda$ of zero is set to zero.

# %%
hop = eta * penalty
by_hand = np.where(others & (np.abs(trace[-1]) > hop), trace[-1], 0)
pruned = others & (by_hand == 0)

print(f"ηΛ = {hop:.4f}; largest hop = {np.abs(trace[-100:, pruned]).max(initial=0):.4f}")
print("inputs kept:", np.flatnonzero(by_hand))
print("couplings:  ", by_hand[by_hand != 0].round(2))
print("true values:", J[i, by_hand != 0].round(2))

# %% [markdown]
# The hops should shrink with the learning rate. To see this, we repeat the run with a quarter of
# $\eta$, and four times as many steps.

# %%
slow_trace = sign_rule(i, penalty, eta / 4, steps=8000)
print(f"ηΛ = {hop / 4:.5f}; largest hop = {np.abs(slow_trace[-100:, pruned]).max(initial=0):.5f}")

# %% tags=["hide-input"]
fig, (left, right) = style.figure(1, 2, height=3.0)
left.plot(trace[:500, J[i] != 0], color=style.TRUE_BOND, linewidth=1, label="true bond")
left.plot(trace[:500, others & (J[i] == 0)], "--", color=style.RED, lw=0.8, label="absent bond")
left.set(xlabel="step", ylabel="coupling $J_{ij}$", title="(a) Learning")
pull = np.abs(gradient(trace[-1], X, y))
j = np.where(pruned, np.abs(pull - 0.75 * penalty), np.inf).argmin()  # a slow, visible hop
for steps, rate, line, colour in [
    (trace, eta, "o-", style.BLUE),
    (slow_trace, eta / 4, "s-", style.ORANGE),
]:
    hops = 1000 * np.abs(steps[-20:, j])
    right.plot(hops, line, ms=3, color=colour, linewidth=1, label=rf"$\eta$ = {rate:.2g}")
right.set(xlabel="the last 20 steps", ylabel=r"$1000\,|J_{ij}|$", title="(b) Hopping at zero")
style.legend(fig, columns=2)
show(
    fig,
    f"""The sign rule at work on spin {i}. (a) A few couplings grow, and the others stay near zero.
    (b) One of those others, magnified. It hops for ever, but a quarter of the learning rate gives
    a quarter of the hop.""",
    alt="""A few curves leave zero and level off while many stay at zero. Beside them are two
    sawtooth curves, one four times as tall as the other.""",
    number="2.1",
)

# %% [markdown]
# Compare the couplings that are kept with their true values. The penalty that prunes the absent
# bonds also **shrinks** the true ones, so L1 is better at saying which bonds exist than how strong
# they are. Exercise 2 repairs this.
#
# There are also methods that shrink nothing.
# [Decelle and Zhang (2015)](https://arxiv.org/abs/1502.01660) use no penalty: they set the weakest
# couplings to zero, fit the rest again, and repeat.
#
# ## The log cosh penalty
#
# The hopping comes from the corner of $\lvert J \rvert$ at zero. The paper's second method rounds
# that corner off, over a width $\mu$:
#
# $$
# \lvert J \rvert \;\to\; \mu \log\cosh (J/\mu). \tag{2.6}
# $$
#
# In Eq. (2.5), $\operatorname{sgn} J$ becomes $\tanh(J/\mu)$, and nothing needs to be clamped.
#
# This has two drawbacks. A pruned coupling now ends at $\mu \operatorname{artanh}(G_{ij}/\Lambda)$
# rather than at zero. And the rounded corner has a curvature of $\Lambda/\mu$. Gradient descent
# overshoots where the curvature is large, so a small $\mu$ needs a small learning rate.


# %%
def log_cosh_rule(i, penalty, mu):
    """Return spin i's parameters at the minimum of the smoothed cost."""
    (X, y), others = regression(history, i), np.arange(N) != i
    eta = 1 / (np.linalg.norm(X, 2) ** 2 + penalty / mu)  # one over the largest curvature
    theta = np.zeros(N)
    for _ in range(int(40 / (eta * T))):  # A smaller learning rate needs more steps.
        theta += eta * (gradient(theta, X, y) - penalty * np.tanh(theta / mu) * others)
    return theta


# %% [markdown]
# As $\mu \to 0$ the result should approach that of the sign rule, with a difference of a few times
# $\mu$. For the comparison we run the sign rule with a learning rate ten times smaller.

# %%
limit = sign_rule(i, penalty, eta / 10, steps=20_000)[-1]
widths = [0.3, 0.1, 0.03, 0.01, 0.003]
smooth = np.array([log_cosh_rule(i, penalty, mu) for mu in widths])
print("μ:                 ", widths)
print("largest difference:", np.abs(smooth - limit).max(axis=1).round(3).tolist())

# %% tags=["hide-input"]
fig, (left, right) = style.figure(1, 2, height=3.0)
x = np.linspace(-0.3, 0.3, 301)
left.plot(x, np.abs(x), color=style.GREY, label="$|J|$")
for mu, colour, dash in [(0.03, style.BLUE, "-."), (0.1, style.ORANGE, ":")]:
    left.plot(x, mu * np.log(np.cosh(x / mu)), dash, color=colour, label=rf"$\mu$ = {mu}")
left.set(xlabel="coupling $J$", ylabel=r"$\mu \log\cosh(J/\mu)$", title="(a) A rounded corner")
right.plot(widths, smooth[:, J[i] != 0], color=style.TRUE_BOND, linewidth=1, label="true bond")
absent = smooth[:, others & (J[i] == 0)]
right.plot(widths, absent, "--", color=style.RED, lw=0.7, label="absent bond")
right.plot(np.full(N - 1, 0.0022), limit[others], "<", color=style.PURPLE, ms=4, label="sign rule")
right.set(xscale="log", xlabel=r"width $\mu$", ylabel="coupling $J_{ij}$", title="(b) The limit")
right.invert_xaxis()
style.legend(fig)
show(
    fig,
    rf"""(a) The log cosh penalty tends to the L1 penalty. (b) As $\mu$ falls, from left to right,
    most inputs of spin {i} are squeezed to zero, and all approach the result of the sign rule.""",
    alt="""A V shape with two rounded versions. Beside it, a fan of curves closes onto zero, apart
    from a few that level off at the sign rule's markers.""",
    number="2.2",
)

# %% [markdown]
# ## A solver that knows when it has finished
#
# Both rules are slow if they are to be accurate, and we had to choose how long to run them.
# `l1nb.fit` minimises the same cost, for every spin, by a method that treats the corner exactly.
# The [performance page](reference/performance.md) describes it.
#
# It stops when Eq. (2.4) holds, and it reports the **violation**: the largest amount by which a
# gradient misses its condition, divided by the spin's number of updates.
#
# We need not take its word for it. With our own gradient, we should find
# $\lvert G_{ij} \rvert = \Lambda$ on the bonds that it keeps, and less on the rest.

# %%
fit = l1nb.fit(history, penalty)
print(f"converged: {fit.converged}; violation at most 1e-6: {fit.violation <= 1e-6}")

thetas = fit.couplings + np.diag(fit.fields)
G = np.array([gradient(thetas[k], *regression(history, k)) for k in range(N)])
kept = fit.couplings != 0
print(f"G on the bonds kept by spin {i}:", G[i, kept[i]].round(2))
print(f"largest |G| on the rest: {np.abs(G[i, ~kept[i]]).max():.2f}")

# %% [markdown]
# Now we run the paper's two rules on every spin, with $\mu$ equal to the sign rule's hop,
# $\eta\Lambda$. Both should match the solver to within a few hops.

# %%
by_sign = np.array([sign_rule(k, penalty, eta, steps=2000)[-1] for k in range(N)])
by_sign[np.abs(by_sign) <= hop] = 0
by_log_cosh = np.array([log_cosh_rule(k, penalty, mu=hop) for k in range(N)])

pairs = ~np.eye(N, dtype=bool)  # The diagonal holds the external fields.
print(f"one hop: {hop:.3f}; a true bond: {g / np.sqrt(c):.3f}")
for name, found in [("sign rule", by_sign), ("log cosh", by_log_cosh)]:
    print(f"{name}: differs from the solver by at most {np.abs(found - thetas)[pairs].max():.3f}")

# %% tags=["hide-input"]
fig, (left, right) = style.figure(1, 2, height=3.0, sharex=True)
left.plot(thetas[pairs], by_log_cosh[pairs], "x", color=style.ORANGE, ms=5, label="log cosh")
left.plot(thetas[pairs], by_sign[pairs], ".", color=style.BLUE, ms=2, label="sign rule")
left.set(xlabel="$J_{ij}$ from the solver", ylabel="$J_{ij}$ from the rule")
left.set(title="(a) Three methods agree")
for bonds, marker, colour, label in [
    (pairs & (J == 0), "+", style.RED, "absent bond"),
    (J != 0, ".", style.TRUE_BOND, "true bond"),
]:
    right.plot(fit.couplings[bonds], G[bonds], marker, color=colour, ms=4, label=label)
right.set(xlabel="$J_{ij}$ from the solver", ylabel="gradient $G_{ij}$", title="(b) The minimum")
style.legend(fig, columns=4)
show(
    fig,
    r"""Every coupling of the network. (a) Both of the paper's rules land on the solver's answer.
    (b) The conditions of Eq. (2.4) form a step: a coupling leaves zero only when its gradient
    reaches $\pm\Lambda$.""",
    alt="""Points of both rules lie on a diagonal. Beside it, points form a step, with absent bonds
    mostly on the vertical part and true bonds mostly on the two flat parts.""",
    number="2.3",
)

# %% tags=["remove-input"]
say(f"""The solver keeps {kept.sum()} of the {pairs.sum():,} couplings, and among them are
{np.sum(kept & (J != 0))} of the {np.count_nonzero(J)} true bonds. The sign rule keeps the same
ones, except for {np.sum((by_sign != 0)[pairs] != kept[pairs])} couplings that are about as small as
a hop.""")

# %% [markdown]
# The paper too found no difference between its two rules, and the [verdict](verdict.ipynb) repeats
# the comparison on many networks. From here on, "exact learning" means the solver.

# %% [markdown]
# ## When maximum likelihood does not exist
#
# The paper's approximations, in the next chapter, start from the fit at $\Lambda = 0$. There may be
# no such fit.
#
# Suppose that some set of couplings gets *every* outcome of a spin right, so that $s_i' H_i > 0$ at
# each update. The outcomes are then **separable**. Doubling those couplings makes each prediction
# more confident and the likelihood higher, and so does doubling them again. (It is enough that
# some predictions are right and the rest have $H_i = 0$.)
#
# The likelihood then has no maximum. This can happen even with weak bonds, if the data are few:
# with $N$ parameters to adjust, we can usually "predict" up to $2N$ tosses of a coin.
#
# A linear program tells us whether the outcomes are separable. It makes the sum of the $s_i' H_i$
# as large as it can, while none of them may be negative.


# %%
def separable(X, y):
    """Do any parameters get some outcomes right and none wrong?"""
    margins = y[:, None] * X  # margins @ theta gives s' H at each update
    best = linprog(-margins.sum(axis=0), A_ub=-margins, b_ub=np.zeros(len(y)), bounds=(-1, 1))
    return -best.fun > 1e-6


ratios = np.array([1, 2, 2.5, 3, 3.5, 4, 5])  # T / N
shares = []
for ratio in ratios:
    run = l1nb.simulate(J, ratio * N, seed=rng)
    shares.append(np.mean([separable(*regression(run, k)) for k in range(N)]))
print("T:                       ", (ratios * N).astype(int))
print("share of spins separable:", np.round(shares, 2))

# %% [markdown]
# To see what this does to learning, we give our spin only its first $N$ updates, and follow the
# gradient with and without a small penalty. Any $\Lambda > 0$ should keep the couplings finite,
# since the log-likelihood can never rise above zero, while the penalty grows without limit.

# %%
few = X[:N], y[:N]
eta_few = 1 / np.linalg.norm(few[0], 2) ** 2
sizes = {}
for small_penalty in (0, 1):
    theta, sizes[small_penalty] = np.zeros(N), []
    for _ in range(30_000):
        theta = theta + eta_few * gradient(theta, *few)
        pull = np.minimum(np.abs(theta), eta_few * small_penalty)  # towards zero, but not past it
        theta -= pull * np.sign(theta) * others
        sizes[small_penalty].append(np.linalg.norm(theta[others]))
    shown = np.round([sizes[small_penalty][k - 1] for k in (300, 3000, 30_000)], 2)
    print(f"Λ = {small_penalty}: size of the couplings after 300, 3,000 and 30,000 steps: {shown}")

# %% tags=["hide-input"]
fig, (left, right) = style.figure(1, 2, height=2.8)
left.plot(ratios * N, shares, "o-", color=style.BLACK)
left.set(xlabel="updates per spin $T$", ylabel="share of spins separable", ylim=(-0.05, 1.05))
left.set(title="(a) Too few data")
for (value, size), colour, dash in zip(
    sizes.items(), (style.RED, style.BLUE), ("-", "--"), strict=True
):
    right.semilogx(
        np.arange(len(size)) + 1, size, dash, color=colour, label=rf"$\Lambda$ = {value}"
    )
right.set(xlabel="step", ylabel="size of the couplings", title="(b) No end to learning")
right.legend()
show(
    fig,
    """(a) With only a few times as many updates as spins, outcomes become separable. (b) Without a
    penalty the couplings of such a spin grow for ever, as the logarithm of the number of steps.
    Their size is the square root of the sum of their squares.""",
    alt="""The share of separable spins falls from one to zero as the data grow. Beside it, one
    curve keeps rising on a logarithmic axis of steps while another levels off.""",
    number="2.4",
)

# %% [markdown]
# The growth is so slow that it is easily mistaken for convergence, and then the "fit" depends on
# when the loop gave up. `l1nb.fit` detects the case instead, and warns us.
#
# For such a spin it adds half the sum of the squared parameters to the cost, which always gives a
# minimum. This is the same as assuming beforehand that each parameter is Gaussian with variance 1,
# so we call the result the fit under a **unit Gaussian prior**.

# %%
short = l1nb.simulate(J, 3 * N, seed=rng)
unpenalised = l1nb.fit(short, penalty=0)

# %%
print("converged:", unpenalised.converged)

# %% [markdown]
# This matters for the replication. The paper's shortest history, $T = 50$ with $N = 40$, lies at
# the far left of Figure 2.4(a), and [chapter 4](04_results.ipynb) and
# [chapter 5](05_coupling_strength.ipynb) say where the prior was needed.
#
# ## Summary
#
# - The likelihood of a history splits into one logistic regression for each spin.
# - The L1 penalty holds a coupling at exactly zero until its gradient reaches $\Lambda$, and it
#   shrinks the couplings that it keeps.
# - The sign rule, the log cosh penalty and the package's solver find the same minimum. The sign
#   rule is accurate to about $\eta\Lambda$, and the log cosh penalty to about $\mu$.
# - With few data, maximum likelihood does not exist. Any positive penalty keeps the couplings
#   finite.
#
# We have looked at one value of $\Lambda$. [Chapter 3](03_quadratic_expansion.ipynb) asks how the
# couplings move as it changes.
#
# ## Exercises
#
# ### Exercise 1: the penalty that removes everything
#
# Use Eq. (2.4) to find the smallest $\Lambda$ at which our spin has no inputs left. Check it with
# `l1nb.fit`, just above and just below.

# %% [markdown]
# #### Solution

# %% [markdown]
# With no couplings, the external field alone fits the outcomes, so $\tanh H_i$ is their mean. That
# point is the minimum as long as no gradient there exceeds $\Lambda$.

# %%
largest = np.abs((y - y.mean()) @ X[:, others]).max()
for factor in (1.001, 0.999):
    inputs = np.count_nonzero(l1nb.fit(history, factor * largest).couplings[i])
    print(f"Λ = {factor * largest:.2f}: inputs left: {inputs}")

# %% [markdown]
# ### Exercise 2: undoing the shrinkage
#
# Keep the bonds that L1 chose, and fit them again with no penalty. How large are the true bonds
# among them, before and after? What happens to the absent bonds that were kept by mistake?

# %% [markdown]
# #### Solution

# %% [markdown]
# The true bonds return to about their real size. But the absent ones grow too: they were kept
# because noise favoured them, and the second fit sees the same noise.

# %%
refit = np.zeros((N, N))
for k in range(N):
    inputs, outcomes = regression(history, k)
    columns = kept[k] | (np.arange(N) == k)
    chosen, theta = inputs[:, columns], np.zeros(columns.sum())
    for _ in range(500):
        theta += gradient(theta, chosen, outcomes) / (columns.sum() * len(outcomes))
    refit[k, columns] = theta

# %% tags=["remove-input"]
table(
    {
        "Mean size": name,
        "Truth": np.abs(J[bonds]).mean(),
        "L1": np.abs(fit.couplings[bonds]).mean(),
        "Fitted again": np.abs(refit[bonds]).mean(),
    }
    for name, bonds in [
        ("True bonds kept", kept & (J != 0)),
        ("Absent bonds kept", kept & (J == 0)),
    ]
)

# %% [markdown]
# ### Exercise 3: a perfect copy
#
# Spin 0 is updated $T$ times and always copies spin 1, which is up at half of those updates. Find
# $J_{01}$ as a function of $\Lambda$. What happens as $\Lambda \to 0$?

# %% [markdown]
# #### Solution

# %% [markdown]
# By symmetry $h_0 = 0$, so Eq. (2.2) gives $G_{01} = T(1 - \tanh J_{01})$. Setting this to
# $\Lambda$ gives $J_{01} = \operatorname{artanh}(1 - \Lambda/T)$ for $\Lambda < T$. It diverges as
# $\Lambda \to 0$: the outcomes are separable.

# %%
source = np.tile([1, 1, -1, -1], 250)
copying = l1nb.Updates(initial=[1, 1], spins=[1, 0] * 1000, values=np.repeat(source, 2))
for value in (500, 100, 1):
    found = l1nb.fit(copying, value).couplings[0, 1]
    print(f"Λ = {value}: {found:.3f} (theory {np.arctanh(1 - value / 1000):.3f})")

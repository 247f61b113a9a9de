"""The paper's claims, each with the checks that test it. Numbers follow the verdict page."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

import pandas as pd

from l1nb.paper.replication import published
from l1nb.paper.replication.claim_evidence import Evidence
from l1nb.paper.replication.experiment import LABELS, PATH_METHODS, Setting
from l1nb.paper.replication.statistics import Check, Claim, alike, always, lower, much_lower, number

Claims = dict[int, Claim]
Ensembles = Mapping[str, pd.DataFrame]

_ROUNDING = 1e-9  # Anything smaller is zero.


def on_dynamics(
    setting: Setting, schemes: Evidence, stationary: Evidence, rules: Evidence
) -> Claims:
    """Sections 2 and 3, from the evidence of `l1nb.paper.replication.claim_evidence`."""
    gap, entropy = stationary["gap"][:, 0], stationary["entropy_production"][:, 0]
    beyond, apart = stationary["beyond_pairs"][:, 0], rules["sign_vs_log_cosh"]
    close = apart < 0.1 * setting.g / math.sqrt(setting.c)
    same_results = [
        alike("ε of exact learning: random site vs Poisson", *schemes["epsilon"].T),
        alike("Share of updates that flip: random site vs Poisson", *schemes["flips"].T),
    ]
    not_gibbs = [
        always("Rate of approach to the stationary state", "above 0", gap, gap > _ROUNDING),
        always("Entropy production per spin", "above 0", entropy, entropy > _ROUNDING),
        always("Part of log p beyond pairs", "above 0", beyond, beyond > _ROUNDING),
    ]
    agree = [always("Largest gap in a coupling", "none (under a tenth of a bond)", apart, close)]
    return {
        1: Claim("2", "One random spin a step works like a Poisson clock per spin.", same_results),
        2: Claim("2", "There is a stationary state, and it is not of Gibbs form.", not_gibbs),
        3: Claim("3", "The sign rule and the log cosh penalty agree.", agree),
    }


def on_expansion(runs: pd.DataFrame, weak: Sequence[pd.DataFrame]) -> Claims:
    """Section 4, from the main ensemble and those of `ensembles.weakening`."""
    epsilon, errors = runs["epsilon"], runs["fewest errors"]
    harmless = [
        alike("ε of Approximation 1: all times vs own updates", epsilon["approx1"], epsilon["own"]),
        alike("Its fewest errors: all times vs own updates", errors["approx1"], errors["own"], 0),
    ]
    first, last = (1 - each["correlation"] for each in (weak[0], weak[-1]))
    at_weakest = weak[-1]["epsilon"]
    reduce = []
    for method in PATH_METHODS[1:]:
        name = LABELS[method]
        reduce += [
            lower(f"{name}, distance from the J0-cut: g/4 vs g", last[method], first[method]),
            alike(f"ε at g/4: {name} vs J0-cut", at_weakest[method], at_weakest["cut"], 4),
        ]
    return {
        4: Claim("4", "A Fisher matrix over all times can replace that over updates.", harmless),
        5: Claim("4, 6", "At weak coupling the approximations reduce to the J0-cut.", reduce),
    }


def on_paths(runs: pd.DataFrame, long: pd.DataFrame, short: pd.DataFrame) -> Claims:
    """Section 5's Figures 1 and 2, from the main ensemble and those at T = 2000 and T = 50."""
    long, short, middle = (each.xs("cut", axis="columns", level=1) for each in (long, short, runs))
    overlap = middle["fewest errors"]
    histograms = [
        lower("T = 2000, fits near half a bond vs a bond", long["valley"], long["peak"], 0),
        lower("T = 50, fits near a bond vs half a bond", short["peak"], short["valley"], 0),
        always("T = 200, fewest errors of any cut", "above 0", overlap, overlap > 0, 0),
        much_lower("ε of the J0-cut: T = 200 vs 50", middle["epsilon"], short["epsilon"]),
    ]
    shapes = []
    for method in ("exact", "approx1"):
        name, run = LABELS[method], runs.xs(method, axis="columns", level=1)
        shapes += [
            lower(f"{name}, true bonds lost vs rescued", run["lost"], run["rescued"], 1),
            lower(f"{name}, bend above vs below Λ = 30", run["late bend"], run["early bend"], 1),
        ]
    shapes.append(number("Exact, true bonds that return", 0, runs["true returns"]["exact"], 1, 1))
    epsilon = runs["epsilon"]
    worse = much_lower(
        "ε: diagonal of inverse vs inverse of diagonal", epsilon["approx2"], epsilon["diagonal"]
    )
    signs = []
    for where, key in (("the best Λ", "wrong signs at best"), ("any Λ", "wrong signs")):
        wrong = runs[key][list(PATH_METHODS)].max(axis="columns")
        signs.append(always(f"Wrong signs at {where}, worst method", "0", wrong, wrong == 0, 1))
    return {
        6: Claim("5", "The fits show three peaks, one, or an overlap, as T varies.", histograms),
        7: Claim("5", "L1 rescues weak bonds; paths curve; no return was seen.", shapes),
        8: Claim("5", "The inverse of the diagonal is much worse than Approximation 2.", [worse]),
        9: Claim("5", "No true bond gets the wrong sign.", signs),
    }


def on_errors(runs: pd.DataFrame) -> Claims:
    """Section 5's Figures 3 and 4, from the main ensemble."""
    epsilon, best = runs["epsilon"], runs["best penalty"]
    minima = [
        number(f"Best Λ, {LABELS[method]}", value, best[method], 0.5, 1)
        for method, value in published.BEST_PENALTY.items()
    ]
    values = [
        number(f"ε, {LABELS[method]}", value, epsilon[method], 0.01)
        for method, value in published.EPSILON.items()
    ]
    ranking = [
        lower(f"ε: {LABELS[a]} vs {LABELS[b]}", epsilon[a], epsilon[b])
        for a, b in pairwise(PATH_METHODS)
    ]
    against_cut = [
        test(f"ε: {LABELS[method]} vs J0-cut", epsilon[method], epsilon["cut"])
        for test, method in ((lower, "approx1"), (alike, "approx2"), (alike, "approx3"))
    ]
    return {
        10: Claim("5", "Errors are fewest at the four stated penalties.", minima),
        11: Claim("5", "The methods have the stated errors ε, in that order.", values + ranking),
        12: Claim("5, 7", "Only Approximation 1 measurably beats the J0-cut.", against_cut),
    }


def on_strength(at_published: Ensembles, at_matched: Ensembles) -> Claims:
    """Section 6, from ensembles at the paper's lengths and at ours."""

    def numbers(method: str, unit: float) -> list[Check]:
        return [
            number(f"ε, {LABELS[method]}, g = {g}", value, at_published[g]["epsilon"][method], unit)
            for g, value in published.EPSILON_BY_STRENGTH[method].items()
        ]

    weak, strong = at_published["1/2"]["epsilon"], at_published["1"]["epsilon"]
    equal = [*numbers("cut", 0.01), alike("ε, J0-cut: g = 1 vs 1/2", strong["cut"], weak["cut"])]
    helps = []
    for method in ("exact", "approx1"):
        gains = (each["cut"] - each[method] for each in (weak, strong))
        matched = (at_matched[g]["epsilon"][method] for g in ("1", "1/2"))
        helps += [
            lower(f"{LABELS[method]}, gain on the J0-cut: g = 1/2 vs 1", *gains),
            lower(f"{LABELS[method]}, ε at our lengths: g = 1 vs 1/2", *matched),
            *numbers(method, 0.001),
        ]
    return {
        13: Claim("6", "The three stated lengths give the J0-cut the same ε.", equal),
        14: Claim("6, 7", "Regularisation helps more at larger g, by the stated amounts.", helps),
    }


def on_speed(seconds: Mapping[str, float]) -> Claims:
    """The end of section 4, from `l1nb.paper.replication.timing.timings`."""
    rule, solver, *_ = seconds.values()
    taken = seconds[LABELS["approx1"]]
    checks = [
        Check(f"Time of Approximation 1 over {name}", paper, f"{taken / other:.2g}", taken < other)
        for name, paper, other in (
            ("the sign rule's", "below 1", rule),
            ("our solver's", "below 1, by implication", solver),
        )
    ]
    return {15: Claim("4", "Over a range of Λ, the approximate scheme is faster.", checks)}

"""The numbers that the paper prints. They are shown beside ours, and enter no fit."""

import math

STRENGTHS = {"1/2": 0.5, "1/√2": 1 / math.sqrt(2), "1": 1.0}

# Section 5, at N = 40, c = 5, g = 1/√2 and T = 200.
EPSILON = {"exact": 0.03, "approx1": 0.06, "approx2": 0.08, "approx3": 0.09, "cut": 0.09}
BEST_PENALTY = {"exact": 33.5, "approx1": 31.5, "approx2": 30.0, "approx3": 24.0}

# Section 6, for each of the STRENGTHS.
LENGTHS = {"1/2": 11608, "1/√2": 8862, "1": 6730}
MATCHED_EPSILON = 0.06
EPSILON_BY_STRENGTH = {
    "exact": {"1/2": 0.033, "1/√2": 0.023, "1": 0.012},
    "approx1": {"1/2": 0.047, "1/√2": 0.039, "1": 0.035},
    "cut": dict.fromkeys(STRENGTHS, MATCHED_EPSILON),
}

import numpy as np
import pytest
from scipy import stats

from l1nb.paper.replication import statistics

RNG = np.random.default_rng(0)
BASE, NOISE = RNG.normal(size=(2, 24))


def test_paired_interval_equals_scipys():
    expected = stats.ttest_rel(BASE, NOISE).confidence_interval()
    assert statistics.paired_interval(BASE, NOISE) == pytest.approx(tuple(expected))


def test_a_number_from_the_same_distribution_passes_19_times_in_20():
    draws = np.random.default_rng(1).normal(size=(2000, 9))
    passed = [statistics.number("", row[0], row[1:], 0).passed for row in draws]
    assert np.mean(passed) == pytest.approx(0.95, abs=0.015)


def test_the_papers_rounding_widens_the_interval():
    assert statistics.number("", 0.4, 0.01 * BASE, 1).passed
    assert not statistics.number("", 0.4, 0.01 * BASE, 0.1).passed


@pytest.mark.parametrize(
    ("shift", "expected"),
    [
        (0, [False, True, False]),
        (-0.3, [True, True, False]),
        (-2, [True, False, True]),
        (2, [False, False, False]),
    ],
)
def test_lower_alike_and_much_lower(shift, expected):
    first = BASE + shift + 0.1 * (NOISE - NOISE.mean())
    tests = statistics.lower, statistics.alike, statistics.much_lower
    assert [test("", first, BASE).passed for test in tests] == expected


def test_one_exception_fails_a_check_and_checks_decide_the_verdict():
    good, bad = (statistics.always("", "", BASE, limit <= BASE) for limit in np.sort(BASE)[:2])
    verdicts = [statistics.Claim("", "", c).verdict for c in ([good, good], [good, bad], [bad])]
    assert verdicts == ["Replicates", "Partly", "Does not replicate"]

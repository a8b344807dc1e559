import gc
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["MPLBACKEND"] = "Agg"

import hypothesis
import numpy as np
import pytest
from scipy import stats

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis.settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # or the collector would go through every imported module again and again


SIGNIFICANCE = 1e-5  # so that a correct operator passes under almost any seed


@pytest.fixture
def assert_frequencies():
    """Chi-square test that draws of 0, 1, 2, ... have the given relative probabilities."""

    def check(draws, probabilities):
        probabilities = np.asarray(probabilities, float) / np.sum(probabilities)
        counts = np.bincount(np.asarray(draws, int).ravel(), minlength=len(probabilities))
        possible = probabilities > 0
        assert not counts[~possible].any()
        if possible.sum() > 1:
            assert stats.chisquare(counts[possible], probabilities[possible] * counts.sum()).pvalue > SIGNIFICANCE

    return check


@pytest.fixture
def assert_distribution():
    """Kolmogorov-Smirnov test against a scipy distribution or a cumulative distribution function."""

    def check(sample, distribution):
        assert stats.kstest(np.ravel(sample), getattr(distribution, "cdf", distribution)).pvalue > SIGNIFICANCE

    return check

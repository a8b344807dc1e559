import os

import pytest

import evolang as ev

SPACE = ev.Real(-5, 5, dim=3)


@pytest.mark.parametrize("vectorized", [False, True])
def test_one_worker_and_four_give_the_same_run(vectorized):
    centre = 1.5

    def run(workers):
        objective = lambda x: ((x - centre) ** 2).sum(axis=-1).round(1)  # noqa: E731
        return ev.minimize(
            objective, SPACE, ev.recipes.de(), budget=203, seed=0, workers=workers, vectorized=vectorized
        )

    alone, together = run(1), run(4)
    assert (alone.x == together.x).all()
    assert (alone.history == together.history).all()


def test_an_exception_in_a_worker_comes_back_with_its_point():
    home = os.getpid()

    def objective(x):
        if x[0] == 1 and os.getpid() != home:
            raise ArithmeticError("diverged")
        return 0

    with pytest.raises(ArithmeticError, match="diverged") as raised:
        ev.minimize(objective, SPACE, ev.recipes.de(), x0=[1, 2, 3], workers=2)
    assert raised.value.x.tolist() == [1, 2, 3]

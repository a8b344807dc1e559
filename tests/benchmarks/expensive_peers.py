"""The peers of `expensive.py`. Each takes a referee, a seed and a batch size, and runs until the referee stops it."""

from functools import partial

import numpy as np


def scipy_method(method, referee, seed, batch):
    """Restarted from random points. A point's value and constraints count as one evaluation."""
    from scipy.optimize import minimize

    rng, bounds = np.random.default_rng(seed), list(zip(referee.low, referee.high, strict=True))
    tight = {"SLSQP": {"ftol": 1e-12, "maxiter": 10**6}, "L-BFGS-B": {"ftol": 0, "gtol": 0, "maxfun": 10**9}}
    tight |= {"COBYQA": {"final_tr_radius": 1e-9, "scale": False}, "COBYLA": {"tol": 1e-9, "maxiter": 10**6}}
    while True:
        known = {}

        def told(x, known=known):
            if (key := x.tobytes()) not in known:
                known[key] = referee(x)
            return known[key]

        start = rng.uniform(referee.low, referee.high)
        limits = [{"type": "ineq", "fun": lambda x, told=told: -told(x)[1]}] if len(told(start)[1]) else ()
        minimize(
            lambda x, told=told: told(x)[0],
            start,
            method=method,
            bounds=bounds,
            constraints=limits,
            options=tight[method],
        )


def dycors(referee, seed, batch):
    """pySOT's, with its cubic RBF and symmetric Latin hypercube."""
    from poap.controller import SerialController
    from pySOT.experimental_design import SymmetricLatinHypercube
    from pySOT.optimization_problems import OptimizationProblem
    from pySOT.strategy import DYCORSStrategy
    from pySOT.surrogate import RBFInterpolant

    np.random.seed(seed)  # noqa: NPY002  # it has no other source of randomness
    problem, dim = OptimizationProblem(), len(referee.low)
    vars(problem).update(dim=dim, lb=referee.low, ub=referee.high, int_var=np.array([]), cont_var=np.arange(dim))
    design = SymmetricLatinHypercube(dim, max(2 * (dim + 1), batch + dim + 1))
    controller = SerialController(lambda x: referee(x)[0])
    surrogate = RBFInterpolant(dim, referee.low, referee.high)
    controller.strategy = DYCORSStrategy(
        referee.budget, problem, design, surrogate, asynchronous=False, batch_size=batch
    )
    controller.run()


def pymoo_nsga2(referee, seed, batch):
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.optimize import minimize

    class Problem(ElementwiseProblem):
        def _evaluate(self, x, out):
            out["F"], out["G"] = referee(x)

    limits = len(referee.function(referee.low / 2 + referee.high / 2)[1])
    problem = Problem(
        n_var=len(referee.low), n_obj=referee.objectives, n_ieq_constr=limits, xl=referee.low, xu=referee.high
    )
    minimize(problem, NSGA2(25), ("n_eval", 10**9), seed=seed)


def optuna_sampler(name, referee, seed, batch):
    import optuna

    def objective(trial):
        x = [trial.suggest_float(f"x{i}", *ends) for i, ends in enumerate(zip(referee.low, referee.high, strict=True))]
        values, inequalities = referee(np.array(x))
        trial.set_user_attr("limits", np.nan_to_num(inequalities, nan=1e9).tolist() or [0.0])
        return np.atleast_1d(values).tolist()

    optuna.logging.set_verbosity(optuna.logging.CRITICAL)
    sampler = getattr(optuna.samplers, name)(
        seed=seed, constraints_func=lambda trial: trial.user_attrs.get("limits", [1e9])
    )
    optuna.create_study(sampler=sampler, directions=["minimize"] * referee.objectives).optimize(objective, 10**9)


def tbpsa(referee, seed, batch):
    import nevergrad

    middle, width = (referee.low + referee.high) / 2, referee.high - referee.low
    array = nevergrad.p.Array(init=middle).set_mutation(sigma=width / 6).set_bounds(referee.low, referee.high)
    array.random_state = np.random.RandomState(seed)
    return nevergrad.optimizers.TBPSA(array, budget=referee.budget).minimize(lambda x: referee(x)[0]).value


PEERS = {name.lower(): partial(scipy_method, name) for name in ("SLSQP", "COBYQA", "COBYLA", "L-BFGS-B")}
PEERS |= {"optuna-tpe": partial(optuna_sampler, "TPESampler"), "optuna-nsga2": partial(optuna_sampler, "NSGAIISampler")}
PEERS |= {"dycors": dycors, "pymoo-nsga2": pymoo_nsga2, "tbpsa": tbpsa}

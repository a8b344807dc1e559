"""The benchmark's workloads in other libraries, each in its fastest form.

Each returns the best value and the number of evaluations.
"""

import functools
import random

import numpy as np


def deap_ga(length, size, generations, seed):
    """DEAP's operators on plain lists, without the deep copies that slow its stock loop."""
    from deap import base, tools

    class Fitness(base.Fitness):
        weights = (1.0,)

    class Individual(list):
        def __init__(self, genes):
            super().__init__(genes)
            self.fitness = Fitness()

    random.seed(seed)
    population = [Individual(random.choices((0, 1), k=length)) for _ in range(size)]
    best = 0
    for generation in range(generations + 1):
        if generation:
            population = [Individual(parent) for parent in tools.selTournament(population, size, 3)]
            for a, b in zip(population[::2], population[1::2], strict=True):
                tools.cxTwoPoint(a, b)
            for child in population:
                tools.mutFlipBit(child, 1 / length)
        for individual in population:
            individual.fitness.values = (value := sum(individual),)
            best = max(best, value)
    return best, size * (generations + 1)


def _pymoo(objective, algorithm, generations, seed, **problem):
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class Vectorised(Problem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = objective(x)

    result = minimize(Vectorised(n_obj=1, **problem), algorithm, ("n_gen", generations + 1), seed=seed)
    return float(result.F[0]), result.algorithm.evaluator.n_eval


def pymoo_ga(length, size, generations, seed):
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.operators.crossover.pntx import TwoPointCrossover
    from pymoo.operators.mutation.bitflip import BitflipMutation
    from pymoo.operators.sampling.rnd import BinaryRandomSampling

    operators = {"crossover": TwoPointCrossover(prob=1.0), "mutation": BitflipMutation(prob_var=1 / length)}
    algorithm = GA(size, sampling=BinaryRandomSampling(), eliminate_duplicates=False, **operators)
    best, count = _pymoo(lambda x: -x.sum(axis=1), algorithm, generations, seed, n_var=length, xl=0, xu=1, vtype=bool)
    return -best, count


def pymoo_de(objective, dim, size, generations, seed):
    from pymoo.algorithms.soo.nonconvex.de import DE

    algorithm = DE(size, variant="DE/rand/1/bin", CR=0.9, F=0.5)
    return _pymoo(objective, algorithm, generations, seed, n_var=dim, xl=-5.12, xu=5.12)


def pymoo_pso(objective, dim, size, generations, seed):
    from pymoo.algorithms.soo.nonconvex.pso import PSO

    algorithm = PSO(size, w=0.7298, c1=1.4962, c2=1.4962, adaptive=False, pertube_best=False)
    return _pymoo(objective, algorithm, generations, seed, n_var=dim, xl=-5.12, xu=5.12)


def scipy_de(objective, dim, size, generations, seed):
    from scipy.optimize import differential_evolution

    calls = []

    def columns(x):
        calls.append(x.shape[1])
        return objective(x.T)

    result = differential_evolution(
        columns,
        [(-5.12, 5.12)] * dim,
        strategy="rand1bin",
        maxiter=generations,
        init=np.random.default_rng(seed).uniform(-5.12, 5.12, (size, dim)),
        mutation=0.5,
        recombination=0.9,
        tol=0,
        polish=False,
        updating="deferred",
        vectorized=True,
        rng=seed,
    )
    return result.fun, sum(calls)


def _pygmo(problem, algorithm, size, seed):
    import pygmo

    population = pygmo.algorithm(algorithm).evolve(pygmo.population(problem, size, seed=seed))
    return float(population.champion_f[0]), population.problem.get_fevals()


def pygmo_de(dim, size, generations, seed):
    """With its own compiled Rastrigin."""
    import pygmo

    algorithm = pygmo.de(generations, F=0.5, CR=0.9, variant=7, ftol=0, xtol=0, seed=seed)
    return _pygmo(pygmo.rastrigin(dim), algorithm, size, seed)


def pygmo_pso(dim, size, generations, seed):
    import pygmo

    algorithm = pygmo.pso(generations, 0.7298, 1.4962, 1.4962, 1.0, variant=1, neighb_type=1, seed=seed)
    return _pygmo(pygmo.rastrigin(dim), algorithm, size, seed)


@functools.cache
def _evosax_swarm(dim, size, generations):
    import jax
    import jax.numpy as jnp
    from evosax.algorithms import PSO

    jax.config.update("jax_enable_x64", True)
    swarm = PSO(population_size=size, solution=jnp.zeros(dim))
    params = swarm.default_params.replace(inertia_coeff=0.7298, cognitive_coeff=1.4962, social_coeff=1.4962)

    def rastrigin(x):
        return 10 * dim + (x * x - 10 * jnp.cos(2 * jnp.pi * x)).sum(axis=1)

    def generation(state, key):
        x, state = swarm.ask(key, state, params)
        x = x.clip(-5.12, 5.12)
        return swarm.tell(key, x, rastrigin(x), state, params)[0], None

    @jax.jit
    def run(seed):
        first, second, third = jax.random.split(jax.random.key(seed), 3)
        x = jax.random.uniform(first, (size, dim), minval=-5.12, maxval=5.12)
        state = swarm.init(second, x, rastrigin(x), params)
        return jax.lax.scan(generation, state, jax.random.split(third, generations))[0].best_fitness

    return run


def evosax_pso(dim, size, generations, seed):
    """The whole run is one compiled function in float64, on all cores. Only its first call pays for compiling."""
    return float(_evosax_swarm(dim, size, generations)(seed)), size * (generations + 1)


def pycma_strategy(start, sigma, seed, **options):
    import cma

    return cma.CMAEvolutionStrategy(start, sigma, {"seed": seed, "verbose": -9, **options})


def pycma(objective, start, sigma, generations, seed):
    strategy = pycma_strategy(start, sigma, seed)
    for _ in range(generations):
        points = strategy.ask()
        strategy.tell(points, objective(np.array(points)).tolist())
    return strategy.best.f, strategy.countevals


def cmaes(objective, start, sigma, generations, seed):
    from cmaes import CMA

    strategy, best = CMA(np.array(start), sigma, seed=seed), np.inf
    for _ in range(generations):
        points = [strategy.ask() for _ in range(strategy.population_size)]
        values = objective(np.array(points))
        strategy.tell(list(zip(points, values, strict=True)))
        best = min(best, values.min())
    return best, generations * strategy.population_size


def nevergrad_ask_tell(objective, dim, count, seed):
    """Two-point DE on an unbounded array, which spares it the handling of bounds."""
    import nevergrad

    optimizer, best = nevergrad.optimizers.TwoPointsDE(dim, budget=count), np.inf
    optimizer.parametrization.random_state = np.random.RandomState(seed)
    for _ in range(count):
        candidate = optimizer.ask()
        optimizer.tell(candidate, value := objective(candidate.value))
        best = min(best, value)
    return best, count


def pymoo_nsga2(size, generations, seed):
    """Without its search for duplicates, which is quadratic. The best value is the hypervolume."""
    from moocore import hypervolume
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.optimize import minimize
    from pymoo.problems import get_problem

    result = minimize(
        get_problem("zdt1"), NSGA2(size, eliminate_duplicates=False), ("n_gen", generations + 1), seed=seed
    )
    return hypervolume(result.pop.get("F"), ref=[1.1, 1.1]), result.algorithm.evaluator.n_eval


def pygmo_nsga2(size, generations, seed):
    import pygmo
    from moocore import hypervolume

    algorithm = pygmo.algorithm(pygmo.nsga2(generations, cr=0.9, eta_c=15, m=1 / 30, eta_m=20, seed=seed))
    population = algorithm.evolve(pygmo.population(pygmo.zdt(1), size, seed=seed))
    return hypervolume(population.get_f(), ref=[1.1, 1.1]), population.problem.get_fevals()


def deap_gp(primitives, inputs, loss, seed, *, generations=None, budget=None, tournament=7, chance=0.9, mutation=0.0):
    """500 trees, with depth limit 17, evaluated on whole columns. It copies a tree without deepcopy."""
    from deap import gp

    language = gp.PrimitiveSet("main", inputs)
    for number, (function, arity) in enumerate(primitives):
        language.addPrimitive(function, arity, name=f"f{number}")
    random.seed(seed)
    trees = [gp.PrimitiveTree(gp.genHalfAndHalf(language, 1, 5)) for _ in range(500)]
    losses, best, spent, generation = [None] * 500, np.inf, 0, -1
    while True:
        generation += 1
        with np.errstate(all="ignore"):
            for i, tree in enumerate(trees):
                if losses[i] is None and spent != budget:
                    losses[i], spent = np.fmin(loss(gp.compile(tree, language)), np.inf), spent + 1
                    best = min(best, losses[i])
        if generation == generations or spent == budget or (budget and best < 1e-20):
            return best, spent
        rows = [min(random.choices(range(500), k=tournament), key=losses.__getitem__) for _ in trees]
        parents, losses = [trees[row] for row in rows], [losses[row] for row in rows]
        trees = [gp.PrimitiveTree(parent) for parent in parents]
        for i in range(0, 500, 2):
            if random.random() < chance:
                gp.cxOnePointLeafBiased(trees[i], trees[i + 1], 0.1)
        for i, tree in enumerate(trees):
            if random.random() < mutation:
                gp.mutUniform(tree, lambda pset, type_: gp.genFull(pset, 0, 2), language)
            if tree != parents[i]:
                trees[i], losses[i] = (tree, None) if len(tree) <= 17 or tree.height < 17 else (parents[i], losses[i])


def deap_on(problem, seed, columns, wanted, **options):
    """With the problem's own primitive functions."""
    primitives = [(each.function, len(each.takes)) for each in problem.space._known]

    def loss(program):
        found = program(*columns)
        return (
            np.count_nonzero(found != wanted) if wanted.dtype == bool else ((found - wanted) ** 2).sum() / len(wanted)
        )

    return deap_gp(primitives, len(columns), loss, seed, **options)


def deap_quartic(problem, points, seed, **options):
    x = np.linspace(-1, 1, points)
    return deap_on(problem, seed, [x], x**4 + x**3 + x**2 + x, **options)

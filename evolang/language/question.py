"""What a condition is, for the combinators that take one."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

from evolang.language.context import Context
from evolang.language.population import Population
from evolang.language.stage_input import StageInput
from evolang.language.term import Term

Test = Callable[[Population, Context], Any]
_COMBINING = "Combine conditions with condition.both(a, b), condition.either(a, b) and condition.negated(a)."


class Condition(Term):
    """A question about the population or the run."""

    __slots__ = ()

    def __bool__(self) -> bool:
        message = f"{self} is asked only during a run, so `and`, `or`, `not` and `if` take it for true. {_COMBINING}"
        warnings.warn(message, UserWarning, stacklevel=2)
        return True

    def __and__(self, other: object = None) -> NoReturn:
        raise TypeError(f"Conditions take no &, | or ~. {_COMBINING}")

    __or__ = __invert__ = __and__


class Question(NamedTuple):
    """A condition that is ready to be asked."""

    test: Test
    needs_fitness: bool


def asked(condition: Condition | Callable[[Population], Any], incoming: StageInput) -> Question | bool:
    """A condition to ask during the run, or its answer if that is known already."""
    if isinstance(condition, Condition):
        result: Question | bool = condition._definition.build(condition, incoming._replace(term=condition))
        return result
    return Question(lambda pop, ctx: condition(pop), needs_fitness=True)


def name_of(condition: Any) -> str:
    return str(condition if isinstance(condition, Condition) else getattr(condition, "__name__", "function"))

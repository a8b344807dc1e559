"""Terms: the immutable values of the language, each a named function with its arguments.

Stages, ranks, schedules, conditions and models are all terms, so that they print, parse, compare and
are rewritten in one way.
"""

import functools
import inspect
import weakref
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from inspect import Parameter
from types import MappingProxyType
from typing import Any, NoReturn, Self

import attrs

from evolang.language.errors import PipelineError, did_you_mean
from evolang.language.parameters import complaint, frozen, parameters_of, range_of, same
from evolang.language.text import BUILT_IN as BUILT_IN
from evolang.language.text import Writer, Written

_FACTORIES: "weakref.WeakValueDictionary[int, Factory]" = weakref.WeakValueDictionary()  # by their holders' ids
_ROLES = {"select": "select", "join": "join", "mutate": "vary", "crossover": "vary"}


@attrs.frozen(slots=False, eq=False, kw_only=True)
class Definition:
    """What one name of the language stands for, and what it declares."""

    function: Callable[..., Any]
    namespace: str
    kind: "type[Term]"
    build: Callable[..., Any]  # compiles a term, given the term and the flow that reaches it
    leading: int  # how many of the function's first parameters the language supplies
    options: tuple[Parameter, ...] = ()  # keywords that the namespace adds
    alone: "bool | Callable[[Term], bool]" = False  # it treats each row by itself, so it can serve many learners
    breeds: bool | None = None  # it makes the children; None: if a stage inside it does
    reads_parents: bool = False
    declared_role: str | None = None
    scope: bool = False  # the stages inside it have their own parents
    spelling: str = "call"  # or "method" (a.name()), "word" (no brackets), "chain" (a >> b), "algorithm" (name().step)
    plays: bool = False  # it asks for matches
    assessor: Callable[..., Any] | None = None  # as `build`, for what evaluation means in its algorithm

    @functools.cached_property
    def built_in(self) -> bool:
        return (getattr(self.function, "__module__", None) or "").startswith("evolang.")

    @functools.cached_property
    def role(self) -> str | None:
        """Whether it picks parents, picks survivors or makes children. The decorator of its namespace implies that."""
        return self.declared_role or _ROLES.get(self.namespace)

    @functools.cached_property
    def name(self) -> str:
        own = getattr(self.function, "__name__", type(self.function).__name__)
        return f"{self.namespace}.{_snake_case(own.removeprefix('_'))}" if self.built_in else own

    @functools.cached_property
    def own(self) -> tuple[Parameter, ...]:
        """The function's parameters, apart from those that the language supplies."""
        return tuple(parameters_of(self.function))[self.leading :]

    @functools.cached_property
    def signature(self) -> inspect.Signature:
        names = {parameter.name for parameter in self.own}
        added = [option for option in self.options if option.name not in names]
        parameters = sorted([*added, *self.own], key=lambda p: (p.kind, p in added and p.kind is p.KEYWORD_ONLY))
        return inspect.Signature(parameters, return_annotation=self.kind)

    def bind(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> dict[str, Any]:
        """Every argument of a call, frozen and checked."""
        parameters = self.signature.parameters
        for name in kwargs.keys() - parameters.keys():
            known = ", ".join(parameters) or "none"
            hint = did_you_mean(name, parameters) or f" Its parameters: {known}."
            raise TypeError(f"{self.name}() has no parameter {name!r}.{hint}")
        try:
            bound = self.signature.bind(*args, **kwargs)
        except TypeError as error:
            names = [f"{name}=" if p.kind is p.KEYWORD_ONLY else name for name, p in parameters.items()]
            hint = " Those with = must be given by name." * ("too many" in str(error) and "=" in "".join(names))
            raise TypeError(f"{self.name}({', '.join(names)}): {error}.{hint}") from None
        given = {name: frozen(value) for name, value in bound.arguments.items()}
        for name, value in given.items():
            parameter = parameters[name]
            if self.built_in or parameter in self.options:
                for item in value if parameter.kind is Parameter.VAR_POSITIONAL else [value]:
                    self._check(parameter, item)
        return {name: given[name] if name in given else frozen(default) for name, default in self._defaults.items()}

    @functools.cached_property
    def _defaults(self) -> dict[str, Any]:
        """Every parameter, in order, with its default or else None."""
        bound = self.signature.bind_partial()
        bound.apply_defaults()
        return {name: bound.arguments.get(name) for name in self.signature.parameters}

    def _check(self, parameter: Parameter, value: Any) -> None:
        if definition := definition_of(value):
            raise PipelineError(f"{self.name}() was given {definition.name} itself. Call it: {definition.name}().")
        allowed = range_of(parameter.annotation) if isinstance(value, Term) else None
        if isinstance(value, Sized) and allowed:
            wanted = None
        elif isinstance(value, Varying) and allowed and not issubclass(self.kind, Varying):
            ends = value.ends if value._definition.built_in else ()
            wanted = None if all(allowed.low <= end <= allowed.high for end in ends) else allowed.words
        else:
            wanted = complaint(parameter.annotation, value)
        if wanted:
            raise PipelineError(f"{self.name}() needs {wanted} for {parameter.name}, not {value!r}.")


def _snake_case(name: str) -> str:
    return "".join(f"_{letter.lower()}" if letter.isupper() else letter for letter in name).removeprefix("_")


def define(function: Callable[..., Any], **declared: Any) -> Any:
    """The public face of a function: it takes the function's own parameters, and returns a term."""
    definition = Definition(function=function, **declared)
    for taken in {p.name for p in definition.own} & {p.name for p in definition.options}:
        if not definition.built_in:
            raise TypeError(
                f"{definition.name}() gets {taken}= from its decorator. Give its own parameter another name."
            )

    @functools.wraps(function, updated=())
    def holder() -> None:
        """A plain function, which pickle finds by its name and cloudpickle sends whole."""

    holder.__qualname__ += "._holder"
    vars(holder)["_definition"] = definition
    factory = Factory(holder)
    if definition.built_in:
        BUILT_IN[definition.name] = factory
    return factory


class Factory:
    """A name of the language that has not been called yet. It is no plain function, so that `>>` can explain."""

    def __init__(self, holder: Any) -> None:
        self._holder = holder
        self._definition: Definition = (definition := holder._definition)
        functools.update_wrapper(self, definition.function, updated=())
        self.__signature__, _FACTORIES[id(holder)] = definition.signature, self
        if definition.built_in:
            self.__name__ = self.__qualname__ = definition.name.partition(".")[2]

    def __call__(self, /, *args: Any, **kwargs: Any) -> "Term":
        term: Term = self._definition.kind(self, self._definition.bind(args, kwargs))
        return term

    def __rshift__(self, other: object) -> NoReturn:
        raise PipelineError(f"{self._definition.name} is not a stage until it is called: {self._definition.name}().")

    __rrshift__ = __rshift__

    def __get__(self, instance: object, owner: object = None) -> "Factory":
        return self  # with this, `help` and `inspect` take it for a routine

    def __reduce__(self) -> tuple[Any, ...]:
        return _factory, (self._definition.name if self._definition.built_in else self._holder,)

    def __repr__(self) -> str:
        return f"<operator {self._definition.name}>"


def _factory(source: Any) -> Factory:
    factory: Factory = BUILT_IN[source] if isinstance(source, str) else _FACTORIES.get(id(source)) or Factory(source)
    return factory


def namespace_of(function: Any) -> str:
    """What the text form calls the home of a function: its folder under `operators`, or else "ev"."""
    parts = (getattr(function, "__module__", None) or "").split(".")
    return parts[2] if parts[:2] == ["evolang", "operators"] else "ev"


def compiling(function: Callable[..., Any], namespace: str, kind: "type[Term]", **declared: Any) -> Any:
    """Define a term by how it compiles: a function of the flow that reaches it, and of its own arguments."""

    def build(term: Term, *supplied: Any) -> Any:
        bound = inspect.BoundArguments(term._definition.signature, term._arguments)
        return function(*supplied, *bound.args, **bound.kwargs)

    return define(function, namespace=namespace, kind=kind, build=build, **{"leading": 1, **declared})


def definition_of(factory: Any) -> Definition | None:
    """The definition behind a name of the language that has not been called yet."""
    return factory._definition if isinstance(factory, Factory) else None


def option(name: str, annotation: Any, default: Any) -> Parameter:
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


class Composite(Written):
    """A value that holds terms: a term, or an algorithm."""

    __slots__ = ()

    @property
    @abstractmethod
    def _alone(self) -> bool:
        """Whether it and all inside it treat each row by itself."""

    @abstractmethod
    def _inner(self) -> "Iterator[Term]":
        """The terms directly inside."""

    @abstractmethod
    def _rewritten(self, rewrite: Callable[[Any], Any]) -> Self:
        """A copy in which each term or algorithm directly inside has been rewritten."""


@attrs.frozen(eq=False, repr=False, getstate_setstate=False)
class Term(Composite):
    _factory: Any
    _arguments: dict[str, Any]

    @property
    def _definition(self) -> Definition:
        definition: Definition = self._factory._definition
        return definition

    @property
    def name(self) -> str:
        """As it is written, such as "select.tournament"."""
        return self._definition.name

    @property
    def arguments(self) -> Mapping[str, Any]:
        """Every argument by name, defaults included."""
        return MappingProxyType(self._arguments)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Term):
            return NotImplemented
        return self._factory is other._factory and same(self._arguments, other._arguments)

    def __hash__(self) -> int:
        return hash(self._factory)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (self._factory, self._arguments)

    def __repr__(self) -> str:
        return self._text

    @functools.cached_property
    def _text(self) -> str:
        """Kept, since stages name their state by their text each time that they are compiled."""
        return Writer().write(self)

    def _written(self, writer: Writer) -> str:
        return self._as_call(writer) + ".step" * (self._definition.spelling == "algorithm")

    def _as_call(self, writer: Writer) -> str:
        definition = self._definition
        if definition.spelling == "chain":
            return " >> ".join(map(writer.write, self._arguments["stages"]))
        name = definition.name if definition.built_in else writer.label(self._factory)
        if definition.spelling == "word":
            return name
        arguments = self._written_arguments(writer)
        if definition.spelling == "method":
            name = f"{arguments.pop(0)}.{definition.function.__name__}"
        return f"{name}({', '.join(arguments)})"

    def _written_arguments(self, writer: Writer) -> list[str]:
        """Positional arguments unless they are None, and keywords unless they are the default."""
        written: list[str] = []
        by_position = True
        for name, parameter in self._definition.signature.parameters.items():
            value = self._arguments[name]
            by_position = by_position and parameter.kind is not Parameter.KEYWORD_ONLY
            if parameter.kind is Parameter.VAR_POSITIONAL:
                written.extend(map(writer.write, value))
            elif same(value, parameter.default) and (value is None or not by_position):
                by_position = False
            else:
                written.append(writer.write(value) if by_position else f"{name}={writer.write(value)}")
        return written

    @property
    def _alone(self) -> bool:
        alone = self._definition.alone
        return (alone(self) if callable(alone) else alone) and all(part._alone for part in self._parts())

    def _parts(self) -> Iterator[Composite]:
        """The terms and algorithms among its arguments."""
        for value in self._arguments.values():
            items = value.values() if type(value) is dict else value if type(value) is tuple else [value]
            yield from (item for item in items if isinstance(item, Composite))

    def _inner(self) -> Iterator["Term"]:
        for part in self._parts():
            yield from [part] if isinstance(part, Term) else part._inner()

    def _walk(self, *, scopes: bool = True) -> Iterator["Term"]:
        """This term and all inside it; without `scopes`, only those that share its parents."""
        if scopes:
            return iter((self, *self._inside))
        return iter((self,) if self._definition.scope else (self, *self._in_scope))

    @functools.cached_property
    def _inside(self) -> tuple["Term", ...]:
        return self._gathered(scopes=True)

    @functools.cached_property
    def _in_scope(self) -> tuple["Term", ...]:
        return self._gathered(scopes=False)

    def _gathered(self, *, scopes: bool) -> tuple["Term", ...]:
        """Each term once, though it may stand in many places, as one that is both an init and a step does."""
        return tuple({id(term): term for inner in self._inner() for term in inner._walk(scopes=scopes)}.values())

    def _rewritten(self, rewrite: Callable[[Any], Any]) -> Self:
        changed = False

        def visit(value: Any) -> Any:
            nonlocal changed
            if type(value) is dict:
                return {key: visit(item) for key, item in value.items()}
            if type(value) is tuple:
                return tuple(map(visit, value))
            new = rewrite(value) if isinstance(value, Composite) else value
            changed = changed or new is not value
            return new

        arguments = visit(self._arguments)
        return self._with(**arguments) if changed else self

    def _with(self, **changes: Any) -> Self:
        bound = inspect.BoundArguments(self._definition.signature, self._arguments | changes)
        return self._factory(*bound.args, **bound.kwargs)  # type: ignore[no-any-return]


def _restored(factory: Any, arguments: dict[str, Any]) -> Term:
    factory = BUILT_IN[factory] if isinstance(factory, str) else factory
    definition: Definition = factory._definition
    return definition.kind(factory, frozen(arguments))


class Varying(Term):
    """A term that may stand for any number: a schedule or an adaptation rule."""

    __slots__ = ()

    @property
    def ends(self) -> list[float]:
        ends = [self._arguments[name] for name in ("start", "end") if name in self._arguments]
        return [end for end in ends if not isinstance(end, Sized)]


class Personal(Varying):
    """A term that stands for a number of each individual's own."""

    __slots__ = ()


class Sized(Term):
    """A number that follows from the space. It is worked out before its stage is compiled."""

    __slots__ = ()


class Rank(Term):
    """An ordering of individuals. Selectors, joins and learning take one as `by=`."""

    __slots__ = ()

    def _instead_of(self, old: "Rank | None") -> "Rank":
        """What a stage that was ranked by `old` is ranked by once this rank is given to its whole algorithm."""
        return old._with(by=self._instead_of(old.arguments["by"])) if isinstance(old, Handling) else self


class Handling(Rank):
    """A rank that says how constraints count, and leaves the values to its own `by=`."""

    __slots__ = ()

    def _instead_of(self, old: Rank | None) -> Rank:
        while isinstance(old, Handling):
            old = old.arguments["by"]
        return self if self.arguments["by"] else self._with(by=old)

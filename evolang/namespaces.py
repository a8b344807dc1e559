"""The names by which the text form knows the built-in operators. Nothing else sets them apart from a user's."""

from collections.abc import Mapping
from types import ModuleType
from typing import Any

from evolang.language.term import definition_of, publish
from evolang.operators.model import stages


def publish_operators(public: Mapping[str, Any]) -> None:
    """Name those among the package's public values, and those in its namespaces."""
    for name, value in public.items():
        if isinstance(value, ModuleType):
            for member in filter(lambda member: definition_of(getattr(value, member)), value.__all__):
                publish(getattr(value, member), f"{name}.{member}")
        elif definition_of(value):
            publish(value, f"ev.{name}")
    for name in ("sample", "update"):
        publish(getattr(stages, name), f"model.{name}", spelling="method")

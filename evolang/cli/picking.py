"""The weights and limits by which `evolang best` picks from a front."""

from collections.abc import Sequence

from evolang.driver.command.text import number_in
from evolang.language.errors import did_you_mean


def one_for_each(flag: str, words: Sequence[str], objectives: Sequence[str]) -> list[float | None]:
    """From a number for each objective, or from NAME=NUMBER for some of them. Commas may stand between these."""
    items = [item.strip() for word in words for item in word.split(",") if item.strip()]
    if not any("=" in item for item in items):
        if len(items) != len(objectives):
            raise ValueError(
                f"{flag} takes a number for each of {', '.join(objectives)}, or names, as in {objectives[0]}=2.5."
            )
        items = [f"{name}={item}" for name, item in zip(objectives, items, strict=True)]
    given: dict[str, float] = {}
    for item in items:
        name, equals, text = (part.strip() for part in item.rpartition("="))
        if not equals or (value := number_in(text)) is None or value != value:
            raise ValueError(f"{flag} has {item!r}, where a name and a number should be, as in {objectives[0]}=2.5.")
        if name not in objectives:
            hint = did_you_mean(name, objectives) or f" They are: {', '.join(objectives)}."
            raise ValueError(f"{flag} names {name!r}, which is no objective.{hint}")
        if given.setdefault(name, value) != value:
            raise ValueError(f"{flag} has two numbers for {name}.")
    return [given.get(name) for name in objectives]

"""Write the reference tables from the code: python docs/generate.py"""

import inspect
from pathlib import Path

import evolang as ev

NOTICE = "<!-- Written by docs/generate.py from the docstrings. -->"
NAMESPACES = [
    "init",
    "select",
    "crossover",
    "mutate",
    "repair",
    "join",
    "learn",
    "model",
    "surrogate",
    "archive",
    "assess",
    "rank",
    "schedule",
    "condition",
]
COMBINATORS = [
    "repeat",
    "choose",
    "concat",
    "when",
    "every",
    "restart",
    "observe",
    "forget",
    "remember",
    "per_entry",
    "per_kind",
    "handover",
    "portfolio",
    "islands",
    "rivals",
    "species",
    "asynchronous",
]


def prose(thing):
    """A docstring without its examples, on one line."""
    return " ".join(inspect.getdoc(thing).partition(">>>")[0].split())


def call(name, function):
    signature = inspect.signature(function)
    bare = [parameter.replace(annotation=parameter.empty) for parameter in signature.parameters.values()]
    return f"{name}{signature.replace(parameters=bare, return_annotation=signature.empty)}"


def table(owner, names):
    rows = [f"| `{call(name, getattr(owner, name))}` | {prose(getattr(owner, name))} |" for name in names]
    return "\n".join(["| name | what it does |", "|---|---|", *rows])


def namespace(name):
    module = getattr(ev, name)
    names = [each for each in module.__all__ if each != "operator"]
    decorator = [f"`@{name}.operator`: {prose(module.operator)}"] if "operator" in module.__all__ else []
    return "\n\n".join([f"## {name}", prose(module), table(module, names), *decorator])


def pages():
    operators = [
        f"## Combinators\n\nThese are in `ev` itself.\n\n{table(ev, COMBINATORS)}",
        *map(namespace, NAMESPACES),
    ]
    steps = {name: str(recipe().step) for name, recipe in ev.recipes.catalog.items()}
    texts = [
        f"- `{name}`: {f'`{step}`' if len(step) < 400 else 'see its `explain(space)`'}" for name, step in steps.items()
    ]
    recipes = [table(ev.recipes, ev.recipes.catalog), "## Their steps", "\n".join(texts)]
    problems = [prose(ev.problems), table(ev.problems, ev.problems.__all__)]
    return {
        f"{title.lower()}.md": "\n\n".join([f"# {title}", NOTICE, *parts]) + "\n"
        for title, parts in {"Operators": operators, "Recipes": recipes, "Problems": problems}.items()
    }


if __name__ == "__main__":
    for name, text in pages().items():
        Path(__file__).with_name(name).write_text(text, encoding="utf-8")

"""The built-in operators, under the names by which the text form knows them. Nothing else sets them apart."""

from types import ModuleType

from evolang.language.term import definition_of, publish
from evolang.operators import (
    archive,
    assess,
    condition,
    crossover,
    init,
    join,
    learn,
    model,
    mutate,
    rank,
    repair,
    schedule,
    select,
    surrogate,
)
from evolang.operators.demes.handover import handover
from evolang.operators.demes.islands import islands
from evolang.operators.demes.portfolio import portfolio
from evolang.operators.demes.rivals import rivals
from evolang.operators.demes.species import species
from evolang.operators.memory import remember
from evolang.operators.model import stages
from evolang.operators.model.stages import Model

__all__ = [
    "Model",
    "archive",
    "assess",
    "condition",
    "crossover",
    "handover",
    "init",
    "islands",
    "join",
    "learn",
    "model",
    "mutate",
    "portfolio",
    "rank",
    "remember",
    "repair",
    "rivals",
    "schedule",
    "select",
    "species",
    "surrogate",
]

for _module in (each for each in map(globals().get, __all__) if isinstance(each, ModuleType)):
    for _name in filter(lambda name: definition_of(getattr(_module, name)), _module.__all__):
        publish(getattr(_module, _name), f"{_module.__name__.rpartition('.')[2]}.{_name}")
for _name in ("handover", "islands", "portfolio", "remember", "rivals", "species"):
    publish(globals()[_name], f"ev.{_name}")
for _name in ("sample", "update"):
    publish(getattr(stages, _name), f"model.{_name}", spelling="method")

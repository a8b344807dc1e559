"""Agents that learn as they act: `action = agent.ask(state)`, and then `agent.tell(reward, done=...)`."""

from evolang.policy.files import load
from evolang.policy.regression import XCSF
from evolang.policy.tables import QLearning
from evolang.policy.xcs import XCS
from evolang.policy.zcs import ZCS

__all__ = ["XCS", "XCSF", "ZCS", "QLearning", "load"]

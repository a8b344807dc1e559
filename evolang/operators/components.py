"""What the stages share that work on a solution's components."""

from evolang.language.flow import Flow
from evolang.spaces.components import Components

PENALTIES = "penalties"  # the state of guided local search, which three stages use


def components_of(flow: Flow) -> Components:
    if not isinstance(flow.space, Components):
        fix = "Use an ev.Tour, ev.Permutation or ev.Subset."
        flow.refuse(f"needs solutions that are built from components, but the space is {flow.space!r}", fix)
    return flow.space

"""What a planner asks of a plant and its plans: what if, what now, what differs, and what is scarce."""

from decomp.planning.advancing import advance
from decomp.planning.difference import diff
from decomp.planning.explanation.inquiry import explain
from decomp.planning.handover import carry_out
from decomp.planning.prices import resource_prices
from decomp.planning.replanning import replan
from decomp.planning.variants import scale_demand, take_out_of_service

__all__ = [
    "advance",
    "carry_out",
    "diff",
    "explain",
    "replan",
    "resource_prices",
    "scale_demand",
    "take_out_of_service",
]

"""Pictures of a plan. Each function draws on the Matplotlib axes that it is given, or on new ones, and returns them."""

from decomp.plots.convergence import plot_convergence
from decomp.plots.costs import plot_costs
from decomp.plots.families import plot_families
from decomp.plots.floor import plot_floor
from decomp.plots.load import plot_load
from decomp.plots.rounds import plot_rounds
from decomp.plots.routes import plot_routes
from decomp.plots.supply import plot_supply
from decomp.plots.traffic import plot_from_to, plot_map

__all__ = [
    "plot_convergence",
    "plot_costs",
    "plot_families",
    "plot_floor",
    "plot_from_to",
    "plot_load",
    "plot_map",
    "plot_rounds",
    "plot_routes",
    "plot_supply",
]

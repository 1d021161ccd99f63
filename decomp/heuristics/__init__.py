"""Fleets, layouts, rounding and annealing. None of them gives a bound."""

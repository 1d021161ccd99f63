"""Pyomo blocks, and the monolith, master and subproblem that are made of them."""

"""The model as Pyomo blocks, and its numbers as the solvers must see them."""

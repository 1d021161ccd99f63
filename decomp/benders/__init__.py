"""Benders' loop: the master, the subproblems, and the cuts that pass between them."""

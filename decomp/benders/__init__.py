"""The masters, the subproblems and the cuts that pass between them."""

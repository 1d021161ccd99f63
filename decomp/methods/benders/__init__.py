"""The decomposition: a master for cells and purchases, and a subproblem per period."""

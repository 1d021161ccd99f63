"""Studies: every method on every plant with every seed, and the tables and figures that compare them."""

from decomp.study.runner import compare, experiment
from decomp.study.suite import Suite

__all__ = ["Suite", "compare", "experiment"]

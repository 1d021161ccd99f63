"""The three methods, and the coordinator and workers that run them."""

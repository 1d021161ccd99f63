"""The flow graph of a plant, its arrays, and cheapest paths on them."""

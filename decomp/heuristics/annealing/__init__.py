"""Stage 6: simulated annealing on lots and machines, with capacities priced instead of enforced."""

"""A run's best plan, bound and clock, and the workers that do its tasks. It knows no method."""

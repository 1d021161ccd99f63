"""What people see of a run and its result."""

"""Multi-period planning of cellular factories by decomposition."""

"""The decomposition for a plant with scenarios."""

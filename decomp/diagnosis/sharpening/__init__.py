"""Closing the gap between a change that is enough and the figure that any change must reach."""

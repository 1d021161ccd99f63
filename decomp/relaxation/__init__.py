"""The pooled LP by paths, and the bounds that build on it."""

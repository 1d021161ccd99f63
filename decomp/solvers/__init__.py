"""One small protocol, and a back end for each solver."""

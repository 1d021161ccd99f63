"""Plain statements of the model, independent of the package."""

"""A forecast from a history of sales."""

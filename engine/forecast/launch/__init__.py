"""A forecast of a new product from an earlier launch."""

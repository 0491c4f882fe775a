"""How many to order."""

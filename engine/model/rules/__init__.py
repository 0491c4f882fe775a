"""What a scenario allows prices and orders to be."""

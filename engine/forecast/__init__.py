"""From what a planner knows, or from past sales, to a belief about demand."""

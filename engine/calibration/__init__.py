"""From what a planner knows to a Scenario."""

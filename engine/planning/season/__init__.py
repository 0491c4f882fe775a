"""What has happened so far, and the planner who learns from it."""

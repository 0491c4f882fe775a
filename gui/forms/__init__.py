"""The inputs on the left of the window."""

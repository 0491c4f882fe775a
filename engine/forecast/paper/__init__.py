"""The estimator of Li and Graves's section 5.2: one price sensitivity, and appeal as a straight line."""

"""Questions asked of a Plan: stress tests, sweeps, explanations and simpler policies."""

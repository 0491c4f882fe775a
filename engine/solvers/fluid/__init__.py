"""Pricing at any volume when prices are free, and the bound on what any policy can earn."""

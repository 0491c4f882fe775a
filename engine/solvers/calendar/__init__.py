"""Prices under rules, at any volume."""

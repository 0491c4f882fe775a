"""Pricing under rules: exactly at small volumes, and by re-solving at any."""

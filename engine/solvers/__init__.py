"""Pricing policies and the numerical methods behind them."""

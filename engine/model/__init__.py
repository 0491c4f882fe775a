"""Frozen, validated descriptions of a changeover. Nothing here reads or writes files."""

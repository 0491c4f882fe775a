"""Speed, memory and quality against their targets. Run `python tasks.py bench [NAMES]`."""

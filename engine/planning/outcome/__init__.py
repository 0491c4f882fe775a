"""What a policy brings: as forecast, by chance, and across the belief."""

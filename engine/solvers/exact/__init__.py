"""The optimal policy when prices are free."""

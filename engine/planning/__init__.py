"""From a policy to a Plan: the choice of stock, expected paths, simulation and the calendar."""

"""From a policy to answers: stock choice, evaluation, simulation and what-if studies."""

"""The Weibull law of a component's life, and the uncertainty of one that comes from a fit."""

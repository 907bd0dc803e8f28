"""Linear estimators of the nonlinear functions, which the LP asks for as it needs them."""

"""From the arms' curves to bounds, intervals, tests and the breakdown tau, for any estimator."""

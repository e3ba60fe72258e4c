# Do age and treatment keep their effect on survival if patients who drop out are the sicker ones?
#
# The data are simulated, and dropping out there does depend on survival. To draw them again:
#   censor-iv simulate quantile_cs.dropout -n 2000 --seed 1 --digits 6 --out quantile_cs.csv
method: quantile_cs

data:
  path: ../../sample_data/quantile_cs.csv
  time: days                  # until death, or until the patient was last seen
  event: event                # 1 if the death was seen
  covariates: [age, treated]  # continuous, categorical or both
  # Real studies may add weights, cluster, splines, interactions and event.administrative.

copula:
  family: clayton
  tau: [0, 0.5]               # from independent censoring to fairly strong dependence

tuning:
  estimator: orthogonal       # or kernel, for a joint set of a few coefficients
  quantiles: [0.25, 0.5, 0.75]
  time_transform: log         # or none, or rank

inference:
  level: 0.95

# Clusters: does laser treatment delay the loss of vision? Each patient had one eye treated.
#
# Data: `retinopathy` in the R package survival, from the Diabetic Retinopathy Study (Blair et al.
# 1976; Huster, Brookmeyer and Self 1989). To get them:  censor-iv init retinopathy
method: bounds

data:
  path: retinopathy.csv
  cluster: id                 # the two eyes of a patient
  time: {column: futime, label: months}
  event:
    column: status
    administrative: {from: 36}  # we take censoring after three years as the end of the study
  treatment: {column: trt, reference: untreated}
  covariates: [age, type, laser, risk]

copula: {family: gumbel, tau: [0, 0.5]}

tuning:
  estimator: orthogonal
  horizon: 48
  quantiles: [0.1, 0.15, 0.2, 0.25]

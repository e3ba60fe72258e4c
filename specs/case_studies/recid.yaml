# Many covariates: who returns to prison soonest?
#
# Data: `recid` in the R package wooldridge, from Chung, Schmidt and Witte (1991), on people
# released from North Carolina prisons. To get them:  censor-iv init recid
method: quantile_cs

data:
  path: recid.csv
  time: {column: durat, label: months}
  event:
    column: cens              # 1 marks censoring here
    observed: 0
    censored: 1
    administrative: {column: follow}  # each person's planned follow-up
  covariates: [workprg, priors, tserved, felon, alcohol, drugs, black, married, educ, age]

copula: {family: independence}  # nobody drops out, so there is no dependence to vary

tuning:
  estimator: orthogonal
  time_transform: log
  quantiles: [0.1, 0.2, 0.3, 0.75]

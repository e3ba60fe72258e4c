# Three arms: does adjuvant chemotherapy delay the recurrence of colon cancer?
#
# Data: `colon` in the R package survival, from the trial of Laurie et al. (1989) and Moertel et
# al. (1990). To get them:  censor-iv init colon
method: bounds

data:
  path: colon.csv
  where: {etype: 1}           # each patient has two rows: 1 is recurrence, 2 is death
  id: id
  time: {column: time, label: days}
  event:
    column: status
    administrative: {from: 1826}  # we take censoring after five years as the end of the study
  treatment: {column: rx, reference: Obs}
  covariates: [age, sex, obstruct, perfor, adhere, extent, surg, node4]
  categorical: [extent]

copula: {family: gumbel, tau: [0, 0.5]}

tuning:
  estimator: orthogonal
  horizon: 1826               # five years
  quantiles: [0.1, 0.2, 0.3]

# Does surgery delay relapse, even if the patients who leave the registry are the sicker ones?
#
# The data are simulated: surgery truly helps, fitter patients get it more often, and Kendall's tau
# between the times of relapse and of drop-out is 1/3. They were made by
#   censor-iv simulate bounds.registry -n 1500 --seed 1 --digits 6 --out sample_data/bounds.csv
method: bounds

data:
  path: ../../sample_data/bounds.csv
  time: years                 # until relapse or drop-out
  event: event                # 1 if the relapse was seen
  treatment: surgery
  covariates: [age, fitness, female, employed]

copula:
  family: gumbel
  tau: [0, 0.35]              # your assumption: drop-out is anywhere from unrelated to prognosis
                              # (0) to quite strongly related to it

tuning:
  estimator: orthogonal       # recommended; `kernel` is the paper's
  horizon: 1.5                # the mean counts event-free time up to here
  quantiles: [0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5]
  profiles:                   # optional: the effects for given covariate values too
    age 55: {age: 55, fitness: 50, female: 1, employed: 0}
    age 70: {age: 70, fitness: 50, female: 1, employed: 0}

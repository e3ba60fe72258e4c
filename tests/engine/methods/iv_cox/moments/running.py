"""Short ways to run the moments estimator in a test."""

from censor_iv.engine import analyze
from censor_iv.engine.analysis import prepare
from censor_iv.engine.methods.iv_cox import inputs
from censor_iv.engine.methods.iv_cox.moments.equations import Equations
from censor_iv.engine.methods.iv_cox.moments.regressors import regressors_of
from censor_iv.engine.methods.iv_cox.moments.setting import prepare as prepare_setting
from censor_iv.specs.loader import load_spec
from tests.engine.methods.iv_cox.fitting import ROLES


def spec_for(frame, data=None, copula=None, resamples=200, **tuning):
    """Columns that start with x are covariates. There is no Anderson-Rubin set unless asked for."""
    covariates = [column for column in frame if column.startswith("x")]
    return {
        "method": "iv_cox",
        "data": {**{role: role for role in ROLES}, "covariates": covariates, **(data or {})},
        "tuning": {"estimator": "moments", "anderson_rubin": False, **tuning},
        "inference": {"resamples": resamples},
        **({"copula": copula} if copula else {}),
    }


def fit(frame, **settings):
    return analyze(spec_for(frame, **settings), frame)


def study_and_options(frame, **settings):
    spec = load_spec(spec_for(frame, **settings))
    return inputs.study_of(prepare(spec, frame).groups[0].sample), inputs.moment_options(spec)


def equations_of(frame, **settings):
    study, options = study_and_options(frame, **settings)
    setting = prepare_setting(study, regressors_of(study), options)
    return Equations(setting, next(iter(options.copulas), None))


def finding(result):
    return " ".join(result.groups[0].findings.summary)

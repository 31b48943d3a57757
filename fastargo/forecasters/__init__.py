"""Users' own forecasters: what they are given, how they are run, and the ready-made adapters.

A forecaster never runs in the engine's process. A worker process gets only what was known at one
origin, so it cannot reach later data, can use a core of its own, and can be ended at any time.
Workers import this package, so it must stay quick to import: it knows nothing of models or Numba.
`fastargo.models.users` connects it to the engine.
"""

from fastargo.forecasters.answers import Answer, ForecasterError, IncompleteAnswerError
from fastargo.forecasters.code import Code, label_of, prepare_code
from fastargo.forecasters.known import Known, Request, SourceValues
from fastargo.forecasters.past import GIVEN_FRAME, PastForecasts
from fastargo.forecasters.pool import LoadingError, Workers, template_for
from fastargo.forecasters.regression import TrainingRows, from_estimator
from fastargo.forecasters.time_series import from_statsforecast

__all__ = [
    "GIVEN_FRAME",
    "Answer",
    "Code",
    "ForecasterError",
    "IncompleteAnswerError",
    "Known",
    "LoadingError",
    "PastForecasts",
    "Request",
    "SourceValues",
    "TrainingRows",
    "Workers",
    "from_estimator",
    "from_statsforecast",
    "label_of",
    "prepare_code",
    "template_for",
]

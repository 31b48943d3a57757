"""What a study is compared with: a record in its history, or an older revision run beside it."""

from dataclasses import dataclass, field

from fastargo.engine import Resources
from fastargo.evaluation.history.accuracy import Scorer
from fastargo.evaluation.history.forecasts import Forecasts
from fastargo.evaluation.history.noise import draws_of
from fastargo.evaluation.history.records import Draws, Inputs
from fastargo.evaluation.history.store import History
from fastargo.evaluation.history.trial import Subject, Trial
from fastargo.support.errors import InputError


@dataclass(frozen=True, eq=False)
class Baseline:
    label: str
    inputs: Inputs
    forecasts: dict[str, Forecasts]
    draws: dict[str, Draws | None] = field(default_factory=dict)  # As recorded.
    trial: Trial | None = None

    def draws_of(self, model: str, scorer: Scorer) -> Draws | None:
        if self.trial is None:
            return self.draws[model]
        reruns = self.trial.reruns(self.trial.random_models([model], built_in=False))
        if not reruns and model not in self.trial.plan.forecasters:
            return None
        return draws_of(self.forecasts[model], reruns.get(model, []), scorer)


def from_history(history: History, study: str) -> Baseline | None:
    if (record := history.baselines.get(study)) is None:
        return None
    models = record.studies[study].models
    return Baseline(
        f"{record.label} of {record.time:%Y-%m-%d}",
        record.studies[study].inputs,
        {name: history.forecasts(model) for name, model in models.items()},
        {name: model.draws for name, model in models.items()},
    )


def from_revision(label: str, subject: Subject, resources: Resources) -> Baseline:
    resources.progress.say(f"{subject.study.name}: running {label}")
    try:
        trial = Trial(subject, resources, quiet=True)
    except InputError as error:
        raise InputError(f"The study cannot be run at {label}: {error}") from None
    return Baseline(label, trial.inputs, trial.forecasts, trial=trial)

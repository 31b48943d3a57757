"""Every model by name. The tests for leaks and repeatability cover each model listed here."""

import numpy as np

from fastargo.models import dependence, quantiles
from fastargo.models.argo import Argo
from fastargo.models.argox import Argo2, Argox, ArgoxIndividual, ArgoxNational
from fastargo.models.autoregression import Autoregression, VectorAutoregression
from fastargo.models.ensembles import Blend, Ensemble
from fastargo.models.interface import Model
from fastargo.models.lineage import second_steps_in
from fastargo.models.naive import Naive
from fastargo.models.panel import PanelModel
from fastargo.models.study_setup import NATION, Setup
from fastargo.models.users import UserModel

BASELINE = "naive"
MODELS: dict[str, type[Model]] = {
    "naive": Naive,
    "ar": Autoregression,
    "var": VectorAutoregression,
    "argo": Argo,
    "argo-ar": Argo,
    "argo-search": Argo,
    "argo-joint": Argo,
    "argo2": Argo2,
    "argox": Argox,
    "argox-national": ArgoxNational,
    "argox-idv": ArgoxIndividual,
    "ensemble": Ensemble,
    "ensemble-joint": Ensemble,
    "pooled": PanelModel,
    "adaptive": PanelModel,
    "blend": Blend,
}
# The stages that add to any model, by the ending that each gives to the model's name.
STAGES: dict[str, type[Model]] = {
    quantiles.SUFFIX: quantiles.Quantiles,
    dependence.SUFFIX: dependence.Dependence,
}


class Models:
    """A study's models and their further stages, each built when first asked for."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self._built: dict[str, Model] = {}

    def __getitem__(self, name: str) -> Model:
        if name not in self._built:
            stages = (kind for ending, kind in STAGES.items() if name.endswith(ending))
            kind = next(stages, MODELS.get(name, UserModel))
            # Of two threads that build a model at once, both must get the same one.
            self._built.setdefault(name, kind(name, self._setup_of(name), self.__getitem__))
        return self._built[name]

    def _setup_of(self, name: str) -> Setup:
        """A second step's first steps also forecast its totals, even if the study does not."""
        setup, settings = self.setup, self.setup.study.second_step
        totals = [NATION] * (name == settings.national)
        totals += [setup.regions[setup.states]] * (name == settings.local)
        if not (totals and second_steps_in(setup.study, setup.study.models)):
            return setup
        places = np.concatenate(totals)
        return setup.for_first_step(places[places >= 0])

    def close(self) -> None:
        for model in list(self._built.values()):
            model.close()

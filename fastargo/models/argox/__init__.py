"""ARGOX and its relatives, the papers' second step: pooling the first step's estimates."""

from fastargo.models.argox.first_steps import WITHOUT_NATION, WITHOUT_REGION
from fastargo.models.argox.individual import ArgoxIndividual
from fastargo.models.argox.joint import Argo2, Argox
from fastargo.models.argox.national import ArgoxNational
from fastargo.models.argox.second_step import SecondStep

__all__ = [
    "WITHOUT_NATION",
    "WITHOUT_REGION",
    "Argo2",
    "Argox",
    "ArgoxIndividual",
    "ArgoxNational",
    "SecondStep",
]

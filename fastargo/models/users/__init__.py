"""Users' own forecasters as models. `fastargo.forecasters` runs their code."""

from fastargo.models.users.model import UserModel
from fastargo.models.users.table import TableModel

__all__ = ["TableModel", "UserModel"]

"""Users' own forecasters as models. `fastargo.forecasters` runs their code."""

from fastargo.models.users.model import UserModel

__all__ = ["UserModel"]

"""Forecasters as a study file would name them, for cross_validation.py."""

from statsforecast import models

import fastargo

AutoETS = fastargo.from_statsforecast(models.AutoETS())
Naive = fastargo.from_statsforecast(models.Naive())

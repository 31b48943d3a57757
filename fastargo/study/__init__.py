"""A study's validated settings, and the presets in `presets/*.toml`."""

from fastargo.study.argo_sections import PredictorSettings, Transform
from fastargo.study.departures import Departures, departures_of, overlap
from fastargo.study.forecasters import ForecasterSettings
from fastargo.study.loading import (
    build_study,
    folder_of_study,
    is_preset,
    load_study,
    preset_names,
    read_study,
)
from fastargo.study.pooled_sections import PooledGroup
from fastargo.study.settings import HUB_LEVELS, Study
from fastargo.study.source_files import Download, downloads, how_to_get, target_downloads
from fastargo.study.sweep_axes import Axis, Range
from fastargo.study.sweep_design import UNCHANGED, Design, Point, design_of
from fastargo.study.validation import Tree, dotted
from fastargo.study.writing import annotated_toml

__all__ = [
    "HUB_LEVELS",
    "UNCHANGED",
    "Axis",
    "Departures",
    "Design",
    "Download",
    "ForecasterSettings",
    "Point",
    "PooledGroup",
    "PredictorSettings",
    "Range",
    "Study",
    "Transform",
    "Tree",
    "annotated_toml",
    "build_study",
    "departures_of",
    "design_of",
    "dotted",
    "downloads",
    "folder_of_study",
    "how_to_get",
    "is_preset",
    "load_study",
    "overlap",
    "preset_names",
    "read_study",
    "target_downloads",
]

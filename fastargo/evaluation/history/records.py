"""What a history keeps of each call. It is meant to be committed, so it holds no path, no name of a
person or host, and of the settings only their hashes.
"""

import platform
from datetime import UTC, datetime
from enum import StrEnum
from importlib.metadata import version
from typing import Annotated

from pydantic import AwareDatetime, BaseModel, Field, PositiveFloat

from fastargo.evaluation.history.speed import Pace

FORMAT_VERSION = 1
_COMMIT_LETTERS = 7  # As git shows a commit.
_PACKAGES = ("fastargo", "numba", "numpy", "polars", "scipy")

FileName = Annotated[str, Field(pattern=r"^[0-9a-f]{20}\.(parquet|quantiles)$")]
ByLevelAndScore = dict[str, dict[str, float]]
# By level and score: the score with each of some other seeds, as a ratio to the study's own seed's.
Draws = dict[str, dict[str, list[float]]]


class Outcome(StrEnum):
    FIRST = "first"
    PASSED = "passed"
    ACCEPTED = "accepted"
    REGRESSED = "regressed"
    NOT_COMPARED = "not compared"


class Machine(BaseModel):
    system: str
    processor: str
    cores: int
    usable_cores: int
    threads: int


class Times(BaseModel):
    """The rounds in which one model was timed."""

    origins: list[int] = Field(min_length=2)  # As day numbers. The first only warms it up.
    task: str  # A hash of the locations and horizons.
    seconds: list[PositiveFloat] = Field(min_length=1)
    most_seconds: list[PositiveFloat] = []  # See `Elapsed`. Empty if they are the same.
    cpu_share: float = Field(ge=0, le=1)
    yardsticks: list[PositiveFloat] = Field(min_length=1)  # The seconds of fixed work.
    wall_yardstick: PositiveFloat  # Their mean, with any waiting for a core.
    ran_programs: bool

    @property
    def seconds_per_origin(self) -> float:
        return min(self.seconds) / (len(self.origins) - 1)

    def pace(self, base: "Times") -> Pace:
        if self.ran_programs or base.ran_programs:
            return Pace([base.wall_yardstick], [self.wall_yardstick])
        return Pace(base.yardsticks, self.yardsticks, base.cpu_share / 2)


class ModelRecord(BaseModel):
    forecasts: int
    points: FileName
    quantiles: FileName | None = None  # Only a baseline keeps them.
    levels: list[float] = []
    scores: ByLevelAndScore
    ratios: ByLevelAndScore = {}  # To the baseline, on the forecasts that both made.
    draws: Draws | None = None  # Empty without random draws. None if that was not tried.
    times: Times | None = None


class Inputs(BaseModel):
    """Hashes of all that decides a study's forecasts."""

    code: str
    data: dict[str, str]
    settings: dict[str, str]  # Those that are not at their defaults.


class StudyRecord(BaseModel):
    outcome: Outcome
    is_baseline: bool
    score: str
    inputs: Inputs
    models: dict[str, ModelRecord]
    findings: dict[str, list[str]] = {}  # By model: the kinds of its regressions.


class Record(BaseModel):
    format_version: int = FORMAT_VERSION
    number: int  # One more than any that the history held, so a wrong clock cannot reorder them.
    time: AwareDatetime
    commit: str | None
    dirty: bool | None
    against: str | None = None  # The commit that it was compared with, if not the baseline.
    machine: Machine
    versions: dict[str, str]
    studies: dict[str, StudyRecord] = {}

    @property
    def label(self) -> str:
        """Such as "3b61af3+", where the plus marks a dirty tree."""
        if self.commit is None:
            return f"record {self.number}"
        return short_commit(self.commit) + "+" * bool(self.dirty)


def short_commit(commit: str) -> str:
    return commit[:_COMMIT_LETTERS]


def new_record(number: int, commit: str | None, dirty: bool | None, machine: Machine) -> Record:
    versions = {"python": platform.python_version(), **{p: version(p) for p in _PACKAGES}}
    now = datetime.now(UTC).replace(microsecond=0)
    return Record(
        number=number, time=now, commit=commit, dirty=dirty, machine=machine, versions=versions
    )

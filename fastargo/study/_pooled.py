"""The sections of the models `pooled` and `blend`."""

from typing import Literal

from pydantic import Field

from fastargo.study._sections import Section

Group = Literal[
    "changes", "jumps", "days", "region", "nation", "relative", "level", "season", "leading",
    "search",
]  # fmt: skip

# What daily studies get instead of the weekly defaults below.
DAILY_POOLED = {
    "groups": ["changes", "jumps", "days", "region", "relative", "leading", "search"],
    "transform": "log",
    "half_life": 26,
}


class Pooled(Section):
    """One regression over all states, for the change in a transformed weekly rate."""

    groups: tuple[Group, ...] = Field(
        (
            "changes", "jumps", "region", "nation", "relative", "level", "season", "leading",
            "search",
        ),
        min_length=1,
        description="Its predictor groups. Those that the data cannot give are passed over.",
    )  # fmt: skip
    transform: Literal["log", "fourth-root"] = Field(
        "fourth-root", description="Of the rate per person, or of the share of a usual peak."
    )
    leading: tuple[str, ...] = Field((), description="Sources that move before the target does.")
    terms: tuple[str, ...] = Field(
        (), description="Search terms. If the data have none of them, the study's terms are used."
    )
    max_terms: int = Field(
        40, ge=1, le=200, description="With more terms, those that best follow the target are kept."
    )
    history: str | None = Field(None, description="A source with past seasons of a like disease.")
    history_weight: float = Field(
        0.3, gt=0, le=100, description="The weight of its weeks, where the target's have 1."
    )
    history_likeness: float = Field(
        0.25, ge=-1, le=1, description="The least correlation of its seasons with the target."
    )
    window: int = Field(1040, ge=16, le=2600, description="The most weeks to train on.")
    half_life: float | None = Field(
        None, ge=1, description="Weeks in which a row's weight halves. Unset: it never does."
    )
    ridge: float = Field(0.002, ge=1e-6, le=100, description="The penalty, against the mean loss.")


class Blend(Section):
    """A weighted mean of models' quantiles."""

    members: tuple[str, ...] = Field(("pooled", "argo"), min_length=1, description="Its models.")
    window: int = Field(26, ge=1, le=520, description="Weeks of past errors.")
    shrinkage: float = Field(
        2.0, gt=0, description="Equal weights count as much as this many weeks of errors."
    )

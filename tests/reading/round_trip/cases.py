"""What the writers share: the panel, their choices, and what the reader may ask about them."""

from dataclasses import dataclass, field
from datetime import date
from random import Random
from typing import NamedTuple

from tests.reading.round_trip.panels import Panel


class Row(NamedTuple):
    variable: str
    place: str
    day: date
    release: date | None
    value: float | str | None  # Text is written as it is.
    age: str = "all"


class Fault(NamedTuple):
    """A flaw that no option mends. One of the audit's `checks`, or a `quote`, must point to it."""

    checks: tuple
    quotes: tuple = ()
    may_be_mended: bool = False  # The right panel will do instead.


@dataclass
class Case:
    rng: Random
    panel: Panel
    options: dict = field(default_factory=dict)  # Given from the start.
    answers: dict = field(default_factory=dict)  # Given only once a message names the option.
    fault: Fault | None = None
    choices: dict = field(default_factory=dict)
    extra_places: list = field(default_factory=list)  # In the geography, beside the country's own.
    strangers: list = field(default_factory=list)  # In the file, but not in the geography.
    incomplete: date | None = None  # The period that a column marks as such.

    def pick(self, topic, choices):
        """One of `choices`, or of its values if it is a dict. Each topic is decided only once."""
        if topic not in self.choices:
            self.choices[topic] = self.rng.choice(list(choices))
        return choices[self.choices[topic]] if isinstance(choices, dict) else self.choices[topic]

    def maybe(self, topic, chance):
        if self.rng.random() < chance:
            self.choices[topic] = True
        return self.choices.setdefault(topic, False)

    @property
    def is_typed(self):
        """Whether the container has numbers and dates of its own."""
        return self.choices["container"] != "text"

    def __str__(self):
        panel = self.panel
        choices = {topic: choice for topic, choice in self.choices.items() if choice}
        return (
            f"{panel.kind} of {panel.variables} in {[place[0] for place in panel.places]}, every "
            f"{panel.step} days from {panel.days[0]} to {panel.days[-1]}, in "
            f"{len(panel.versions)} version(s): {choices}, with {self.options}"
        )

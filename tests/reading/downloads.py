"""Downloads as the Google Trends website makes them, from series whose true values are known."""

from datetime import date, timedelta

import numpy as np

from tests.reading.samples import write

SUNDAY = date(2016, 1, 3)
FLU = "flu: (United States)"


def seasons(rng, length, year=52):
    """Searches that peak once a year, at a height that varies."""
    time = np.arange(length)
    heights = rng.uniform(1, 4, length // year + 1)[time // year]
    return (1 + heights * np.sin(np.pi * time / year) ** 4) * rng.lognormal(0, 0.05, length)


def download(truth, start, end, *, rng=None, noise=0.0, floor=0.0, step=7, first=SUNDAY, last=1.0):
    """The text of periods `start` to `end - 1` of `truth`, which maps headings to series.

    Each download is a new sample, with this `noise`. Values below `floor` are withheld as 0, and
    the last period is `last` times its whole value.
    """
    block = np.array([series[start:end] for series in truth.values()], float)
    if noise:
        block *= rng.lognormal(-(noise**2) / 2, noise, block.shape)
    block[block < floor] = 0
    block[:, -1] *= last
    block *= 100 / block.max()
    lines = ["Category: All categories", "", ",".join(["Week" if step == 7 else "Day", *truth])]
    for period, row in enumerate(block.T, start):
        cells = ("<1" if 0 < value < 0.5 else str(int(value + 0.5)) for value in row)
        lines.append(",".join([str(first + timedelta(step * period)), *cells]))
    return "\n".join(lines) + "\n"


def save(folder, texts):
    """Save downloads under the names that a browser gives them."""
    names = (f"multiTimeline ({i}).csv" if i else "multiTimeline.csv" for i in range(len(texts)))
    return [write(folder, text, name) for text, name in zip(texts, names, strict=True)]


def column(table, term="flu", location="US"):
    rows = table.frame.filter(variable=term, location=location).sort("date")
    return rows["value"].to_numpy()


def scale_errors(joined, truth, ends):
    """For each later download's periods, how far their scale is from the first download's."""
    scales = [
        joined[start:end].sum() / truth[start:end].sum()
        for start, end in zip([0, *ends], ends, strict=False)
    ]
    return np.abs(np.array(scales[1:]) / scales[0] - 1)

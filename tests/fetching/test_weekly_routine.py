"""The weekly routine's commands as its page prints them, with a local server for the publishers."""

import re
import shlex
from datetime import date, timedelta
from pathlib import Path

import polars as pl
import pytest
from typer.testing import CliRunner

from fastargo.cli import app
from tests.fetching.servers import as_parquet, reply
from tests.hubs.made_up_hub import CHANGE, HOSP, ROUND, VISITS, make_hub

PAGE = (Path(__file__).parents[2] / "docs/weekly-routine.md").read_text(encoding="utf-8")


def versions(target, scale):
    """Two states' last ten versions before the made-up hub's round."""
    weeks = pl.date_range(date(2023, 9, 2), ROUND - timedelta(7), "1w", eager=True)
    rows = [
        (last + timedelta(4), target, week, place, scale * (60 + (row * int(place)) % 17 + row))
        for last in weeks[-10:]
        for row, week in enumerate(weeks)
        for place in ("01", "13")
        if week <= last
    ]
    columns = ["as_of", "target", "target_end_date", "location", "observation"]
    return reply(as_parquet(pl.DataFrame(rows, columns, orient="row")))


@pytest.mark.long
def test_it_leads_from_a_download_to_a_valid_file(server, tmp_path, monkeypatch):
    server.routes = {
        "/respiratory/admissions.parquet": versions(HOSP, 1.0),
        "/respiratory/ed-visits.parquet": versions(VISITS, 0.0001),
    }
    monkeypatch.chdir(tmp_path)
    hub = make_hub(Path("FluSight-forecast-hub"))
    for line in "".join(re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL)).splitlines():
        program, command, *arguments = shlex.split(line)
        assert program == "fastargo"
        if command == "fetch":
            arguments += ["--mirror", server.url]
        if command == "check":
            arguments = [str(path) for path in Path().glob(*arguments)]
            draft = hub / "model-metadata/MyLab-first.yml"
            filled = draft.read_text().replace("team_name:", "team_name: My lab")
            draft.write_text(filled.replace("license:", "license: CC0-1.0"))
        result = CliRunner().invoke(app, [command, *arguments], catch_exceptions=False)
        assert result.exit_code == 0

    path = hub / f"model-output/MyLab-first/{ROUND}-MyLab-first.csv"
    assert result.stdout == f"{path}: valid\n"
    assert set(pl.read_csv(path, infer_schema=False)["target"]) == {HOSP, VISITS, CHANGE}
    assert all(Path(report).exists() for report in re.findall(r"\w+/report.html", PAGE))

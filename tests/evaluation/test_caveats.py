"""A run's caveats follow its models into comparisons, leaderboards and sweeps."""

from dataclasses import replace
from datetime import date, timedelta

import polars as pl
import pytest

import fastargo
from fastargo import compare, leaderboard
from fastargo.cli.export import export
from fastargo.cli.ranking import print_leaderboard
from fastargo.cli.sweep import _print_selection
from fastargo.cli.tables import print_scores
from fastargo.support.notes import for_terminal
from tests.evaluation.leaderboard.made_up import (
    ROUNDS,
    make_teams,
    team_rows,
    wednesday_run,
    write_hub,
)
from tests.runs.made_up import make_run, weekly
from tests.runs.test_caveats import BASE, as_older_folder, backtest, versions


def crashing(known, until="2024-12-01"):
    """Far too high, so its failures improve its score."""
    import polars as pl

    if "2024-09-01" < str(known.origin) < until:
        raise RuntimeError("broken")
    newest = known.table("target").sort("date").group_by("location").last()
    horizons = pl.DataFrame({"horizon": known.horizons})
    return newest.select("location", pl.col("value") * 2.5).join(horizons, how="cross")


def version(until):
    return {"mine": {"function": crashing, "on_error": "naive", "options": {"until": until}}}


def beside(table, key="model"):
    return dict(table.select(key, "caveats").unique().drop_nulls().rows())


def page_of(folder):
    return (folder / "report.html").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def two_versions(tmp_path_factory):
    root = tmp_path_factory.mktemp("versions")
    for name, until in (("sound", "2024-01-01"), ("broken", "2024-12-01")):
        backtest({"target": versions(1)}, version(until), root / name, horizons=1)
    return [root / "sound", root / "broken"]


@pytest.fixture
def hub(tmp_path):
    return write_hub(tmp_path / "hub", make_teams())


def test_a_forecaster_that_crashes_for_three_months(two_versions, tmp_path, capsys, caplog):
    both = compare(two_versions, out=tmp_path)
    expected = {"mine (broken)": "39 of 48 failed"}  # 13 of 16 Wednesdays, in three states.
    assert beside(both.scores) == beside(pl.read_csv(tmp_path / "scores.csv")) == expected
    assert "mine (broken) failed in 39 of 48 forecasts" in caplog.text
    assert 'mine (broken)</bdi><small class="mark">39 of 48 failed' in page_of(tmp_path)
    print_scores(both)
    lines = [line.strip() for line in capsys.readouterr().out.splitlines()]
    assert [line.split("  ")[0] for line in lines if line.endswith(" a")] == ["mine (broken)"]
    assert "(a) mine (broken): 39 of 48 failed" in lines


def test_failures_are_counted_on_the_forecasts_that_are_compared(two_versions, tmp_path):
    compare(two_versions, out=tmp_path)
    for sources in (two_versions, tmp_path):
        late = compare(sources, start="2024-11-23", locations="GA")
        assert beside(late.scores) == {"mine (broken)": "2 of 5 failed"}
        assert not compare(sources, start="2024-12-07").caveats


def with_unversioned_leader(run):
    inputs = {"target": {"versions": 9}, "ed": {"versions": 0}}
    study = run.info["study"] | {"pooled": {"leading": ["ed"]}}
    return replace(run, info=run.info | {"study": study, "inputs": inputs})


def test_caveats_follow_renamed_models_through_two_comparisons(tmp_path):
    flattered = with_unversioned_leader(make_run(name="a"))
    compare([flattered, make_run(name="b")], out=tmp_path)
    again = compare([tmp_path, make_run({"other": 9.0, "naive": 20.0})])
    assert beside(again.scores) == {"argo (a)": "no versions of ed"}
    assert not compare(tmp_path, models=["argo (b)", "naive (a)"]).info["warnings"]


def test_weekly_folders_bring_the_caveats_of_every_week(tmp_path):
    for number, day in enumerate(weekly(3, date(2024, 11, 20))):
        fastargo.forecast(
            "weekly-counts",
            {"target": versions(1) if number else BASE},
            tmp_path / str(day),
            as_of=day,
            settings={"models": "naive", "horizons": 1},
            forecasters=version("2024-12-01"),
            threads=1,
            cache=False,
        )
    assert beside(compare(tmp_path).scores) == {
        "naive": "no versions of target",
        "mine": "no versions of target; 6 of 9 failed",
    }


def test_a_leak_shows_once_weekly_forecasts_are_joined():
    whole = make_run({"cheat": 0.1, "naive": 20.0}, weekly(4))
    weeks = [
        replace(
            whole,
            forecasts=whole.forecasts.filter(origin=day),
            quantiles=whole.quantiles.filter(origin=day),
        )
        for day in weekly(4)
    ]
    assert not any(week.caveats for week in weeks)
    assert beside(compare(weeks).scores) == {"cheat": "error too small to believe"}


def test_a_leaderboard_names_a_leading_source_without_versions(hub, tmp_path, capsys):
    run, out = with_unversioned_leader(wednesday_run()), tmp_path / "board"
    board = leaderboard([run, hub], out=out, models="all")
    for sheet in out.glob("*.csv"):
        assert beside(pl.read_csv(sheet)) == {"argo": "no versions of ed"}
    (advantage,) = board.info["advantages"]
    assert "of argo: there are no versions of sources.ed." in advantage
    assert "caveats</a>:</b> no versions of ed." in page_of(out)
    print_leaderboard(board)
    assert "among the teams. Caveats: no versions of ed." in capsys.readouterr().out
    assert not leaderboard([run, hub], models="naive").info["caveats"]


def test_a_leaderboard_counts_failures_where_it_scores(hub):
    run = wednesday_run()
    failed = pl.when(pl.col("location").is_in(["US", "GA"])).then(pl.lit("failed"))
    run = replace(run, forecasts=run.forecasts.with_columns(status=failed.otherwise("status")))
    assert beside(leaderboard([run, hub]).table) == {"argo": "8 of 16 failed"}
    assert not beside(leaderboard([run, hub], locations="AL").table)


def test_late_origins_are_counted_in_the_rounds_that_are_compared(hub, tmp_path):
    days = [ROUNDS[0], *wednesday_run().forecasts["origin"].unique().sort()[1:]]
    run = make_run(origins=days, first_lead=lambda day: min(r for r in ROUNDS if r >= day))
    chosen = {"models": ["argo", "Good-model"]}
    compare([run, hub], out=tmp_path / "first", **chosen)
    expected = {"argo": "after the deadline in 1 of 4 rounds"}
    assert beside(leaderboard([run, hub]).table) == expected
    assert beside(compare(tmp_path / "first").scores) == expected
    assert not compare([run, hub], start=ROUNDS[1], **chosen).caveats


def test_a_sweep_shows_the_failures_beside_the_point(tmp_path, capsys):
    result = fastargo.sweep(
        "weekly-counts",
        {"target": BASE},
        tmp_path,
        vary={"forecasters.mine.options.until": ["2024-01-01", "2024-12-01"]},
        settings={"models": "naive", "horizons": 1, "start": "2024-09-01", "end": "2024-12-20"},
        forecasters=version("2024-01-01"),
        threads=1,
        cache=False,
    )
    expected = {1: "no versions of target", 2: "no versions of target; 39 of 48 failed"}
    for table in (result.totals, result.scores, pl.read_csv(tmp_path / "sweep.csv")):
        assert beside(table.filter(model="mine"), "point") == expected
    assert beside(result.selection.filter(model="mine"), "chosen_by") == {
        "hindsight": expected[2],
        "past errors": f"At point 1: {expected[1]}. At point 2: {expected[2]}",
        "first point": expected[1],
    }
    assert {caveat["kind"]: caveat["models"] for caveat in result.info["caveats"]} == {
        "unversioned": ["naive", "mine"],
        "failed": ["mine at point 2"],
    }
    assert f"caveats</a>:</b> {expected[2]}." in page_of(tmp_path)
    _print_selection(result)
    assert capsys.readouterr().out.splitlines()[2].strip() == f"caveats: {expected[2]}"


def test_a_sweep_prints_no_note_for_each_point():
    result = fastargo.sweep(
        "weekly-counts",
        {"target": BASE},
        vary={"forecasters.mine.options.until": ["2024-10-01", "2024-11-01", "2024-12-01"]},
        settings={"models": "naive", "horizons": 1, "start": "2024-09-01", "end": "2024-12-20"},
        forecasters=version("2024-01-01"),
        threads=1,
        cache=False,
    )
    failure, pointer, _versions = for_terminal(result.info["warnings"])
    assert failure.startswith("Note: At point 1: ")
    assert "RuntimeError: broken" in failure
    assert pointer.endswith("have more on points 2, 3.")
    kept = [note[:10] for note in result.info["routine"] if "RuntimeError" in note]
    assert kept == ["At point 2", "At point 3"]


def test_a_failing_forecaster_makes_one_note_and_marks_its_export(tmp_path, caplog):
    settings = {"horizons": 1, "hub_target": "wk inc flu hosp"}
    run = backtest({"target": versions(1)}, version("2024-12-01"), tmp_path, **settings)
    (note,) = for_terminal(run.info["warnings"])
    assert "RuntimeError: broken" in note
    export(tmp_path, "A-b", "naive")
    assert "caveats" not in caplog.text
    export(tmp_path, "A-c", "mine")
    assert "mine has caveats: 39 of 48 failed." in caplog.text


@pytest.mark.parametrize("until", ["2024-01-01", "2024-12-01"])
def test_a_blend_of_a_failing_forecaster_is_marked(until):
    settings = {"models": "blend", "blend.members": "mine,ar", "horizons": 1}
    run = backtest({"target": versions(1)}, version(until), **settings)
    label = beside(compare(run, models="blend").scores).get("blend", "")
    assert ("built on mine, which failed" in label) == (until == "2024-12-01")


def test_a_run_keeps_apart_from_its_namesake_in_an_earlier_comparison(tmp_path):
    compare([with_unversioned_leader(make_run(name="a")), make_run(name="b")], out=tmp_path)
    new = make_run(name="a", seed=1)
    again = compare([new, make_run(name="c"), tmp_path])
    assert again.forecasts["model"].n_unique() == 8
    assert beside(again.scores) == {"argo (a)": "no versions of ed"}
    own = again.forecasts.filter(model="argo (a) #2")["value"]
    assert sorted(own) == sorted(new.forecasts.filter(model="argo")["value"])


def test_older_data_are_counted_in_the_chosen_rounds():
    days = weekly(8)

    def first_end(day):  # The first three origins lack their newest week.
        return day + timedelta(0 if day < days[3] else 7)

    runs = [make_run({"late": 9.0}, days, first_end, baseline="late"), make_run(origins=days)]
    assert beside(compare(runs).scores) == {"late": "older data in 3 rounds"}
    assert beside(compare(runs, start=days[2]).scores) == {"late": "older data in 1 round"}
    assert not compare(runs, start=days[3]).caveats


def test_a_comparison_says_what_it_does_not_record(hub):
    runs_only, chosen = compare(wednesday_run()), {"models": ["argo", "Good-model"]}
    assert not compare(runs_only).caveats
    assert beside(compare([runs_only, hub], **chosen).scores) == {"argo": "its origins are unknown"}
    with_teams = compare([wednesday_run(), hub], models=["argo", "Late-model"])
    assert not compare([with_teams, hub], **chosen).caveats
    older = compare(as_older_folder(runs_only), models="argo")
    assert beside(older.scores) == {"argo": "its runs' caveats are unknown"}


def test_a_teams_file_that_knows_the_truth_is_marked(tmp_path):
    rounds = weekly(8)
    teams = {"Hub-baseline": team_rows(20, rounds), "Seer-model": team_rows(0.1, rounds)}
    hub = write_hub(tmp_path / "hub", teams)
    expected = {"Seer-model": "error too small to believe"}
    assert beside(leaderboard(hub).table) == beside(compare(hub).scores) == expected
    # Teams had the week of a hub's horizon -1.
    assert not beside(leaderboard(hub, horizons=[-1]).table)
    assert not compare(hub, horizons=[0]).caveats


def test_a_leak_shows_against_a_truth_that_the_run_lacked():
    run = make_run({"cheat": 0.1, "naive": 20.0})
    blind = replace(run, truth=run.truth.clear())
    assert not blind.caveats
    expected = {"cheat": "error too small to believe"}
    assert beside(compare(blind, truth=run.truth).scores) == expected
    assert len(compare(run).caveats[0].findings) == 1

"""From an empty folder to a backtest, with the real files served as their publishers do."""

import json
from datetime import date, timedelta

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import fastargo
from fastargo.geography import us_geography
from tests.fetching.servers import (
    ARCHIVE,
    DELPHI,
    HUBS,
    MEDIA,
    NHSN,
    RAW,
    as_csv,
    delphi,
    gzipped,
    pointer_to,
    reply,
    socrata,
    tar_gz,
)
from tests.reading.samples import read

pytestmark = pytest.mark.long
LEVELS = {"nat": "national", "regional": "regions", "state": "states"}


def ilinet_files(shared):
    for theirs, ours in LEVELS.items():
        content = (shared / f"data/flu/ilinet-{ours}.csv").read_bytes()
        yield f"argo-c-c93eda0/data/ili20230207/ILINet_{theirs}.csv", content


def search_files(shared):
    """The authors' 8,533 files, from 2004 to January 2023. Weeks that we lack are made up."""
    searches = pl.read_parquet(shared / "data/flu/search.parquet").sort("date")
    sundays = pl.date_range(date(2004, 1, 4), date(2023, 1, 22), "1w", eager=True)
    before = (sundays < searches["date"].min() - timedelta(6)).sum()
    for (place, term), rows in searches.group_by("location", "term"):
        known = rows["value"]
        column = pl.concat([known.tail(before), known, known]).head(len(sundays))
        table = pl.DataFrame({"date": sundays, term: column}).with_row_index("index")
        geo = {"US": "US", "NYC": "501"}.get(place, f"US-{place}")
        name = f"{geo}_{term.replace('/m/', '(TOPIC)')}.csv"
        content = as_csv(table).removeprefix(b"index")
        yield f"argo-c-c93eda0/data/api_raw_results-2023-01-29/{name}", content


def flusight_time_series(shared):
    """FluSight's own file: from February 2022, and with early versions named by data week."""
    files = [shared / f"data/respiratory/{name}.parquet" for name in ("admissions", "ed-visits")]
    rows = pl.read_parquet(files).filter(
        pl.col("target").str.contains("flu"), pl.col("target_end_date") >= date(2022, 2, 5)
    )
    week = pl.col("target_end_date").max().over("as_of")
    named = pl.when(week < date(2025, 7, 5)).then(week).otherwise("as_of")
    places = pl.read_csv(shared / "formats/flusight-locations.csv", infer_schema=False)
    rows = rows.with_columns(as_of=named, weekly_rate=0.5)
    rows = rows.join(places.select("location", "location_name"), on="location")
    return rows.write_csv(null_value="NA").encode()


def nhsn_table(shared):
    rows = pl.read_parquet(shared / "data/respiratory/admissions.parquet")
    codes = {place.fips: place.code for place in us_geography().places if place.fips}
    return (
        rows.filter(pl.col("as_of") == pl.col("as_of").max().over("target"))
        .select(
            "observation",
            weekendingdate=pl.col("target_end_date").dt.strftime("%Y-%m-%dT00:00:00.000"),
            jurisdiction=pl.col("location").replace(codes | {"US": "USA"}),
            name=pl.col("target").str.replace(r"wk inc (\w+) hosp", "totalconf${1}newadm"),
        )
        .pivot("name", values="observation")
        .rename({"totalconfcovidnewadm": "totalconfc19newadm"})
    )


def assert_same_run(preset, data, shared, settings):
    ours, theirs = (
        fastargo.backtest(preset, d, settings=settings) for d in (data, shared / "data")
    )
    for table in ("forecasts", "quantiles", "scores"):
        assert_frame_equal(getattr(ours, table), getattr(theirs, table), check_exact=True)


def test_flu_states(shared, server, local, fetch_study, data):
    server.routes = {
        ARCHIVE: reply(status=302, Location="/codeload"),
        "/codeload": reply(tar_gz([*search_files(shared), *ilinet_files(shared)]), length=False),
    }
    assert fetch_study(local("flu-states")).exit_code == 0
    assert server.paths == [ARCHIVE, "/codeload"]
    assert_same_run("flu-states", data, shared, {"end": "2014-10-25", "locations": "US,GA,NY,VT"})


def test_covid_deaths(shared, server, local, fetch_study, data):
    def real(name):
        return (shared / f"data/covid/{name}.csv").read_bytes()

    # The hub's own truth is daily, and has counties too.
    weekly = pl.read_csv(real("jhu-deaths"), schema_overrides={"date": pl.Date, "location": str})
    daily = pl.concat(
        weekly.with_columns(pl.col("date") - timedelta(back), (pl.col("value") + back) // 7)
        for back in range(7)
    )
    daily = pl.concat([daily, daily.filter(location="13").with_columns(location=pl.lit("13121"))])
    truth = as_csv(daily.select("date", "location", pl.lit("A").alias("location_name"), "value"))
    lfs = "/reichlab/covid19-forecast-hub/master/data-truth/truth-Incident Deaths.csv"
    server.routes = {
        f"{RAW}/nytimes/covid-19-data/master/us.csv": gzipped(real("us")),
        f"{RAW}/nytimes/covid-19-data/master/us-states.csv": gzipped(real("us-states")),
        "/storage.googleapis.com/covid19-open-data/v3/location/US.csv": reply(real("search-us")),
        RAW + lfs: reply(pointer_to(truth)),
        MEDIA + lfs: reply(truth),
    }
    assert fetch_study(local("covid-deaths")).exit_code == 0
    assert_same_run("covid-deaths", data, shared, {"end": "2020-07-11", "locations": "US,GA,NY"})


@pytest.mark.parametrize("disease", HUBS)
def test_the_hubs_presets(shared, server, local, fetch_study, data, tmp_path, disease):
    folder = shared / "hubs" / {"flu": "FluSight", "covid": "covid19", "rsv": "rsv"}[disease]
    published = folder / "target-data/time-series.parquet"
    series = flusight_time_series(shared) if disease == "flu" else published.read_bytes()
    server.routes = {
        HUBS[disease]: gzipped(series),
        NHSN: socrata(nhsn_table(shared), cap=5000),
        ARCHIVE: reply(tar_gz(ilinet_files(shared))),
    }
    tasks = folder / "hub-config/tasks.json"
    for preset, name in [(f"hub-{disease}-ed", "ed-visits"), (f"hub-{disease}", "admissions")]:
        assert fetch_study(local(preset)).exit_code == 0
        built = pl.read_parquet(data / f"respiratory/{name}.parquet")
        real = pl.read_parquet(shared / f"data/respiratory/{name}.parquet")
        real = real.filter(pl.col("target").str.contains(disease))
        # Earlier weeks are as NHSN last revised them, so only the hubs' own can be the same.
        start = date(2022, 2, 5) if disease == "flu" or name != "admissions" else date(2024, 11, 9)
        own = (pl.col("target_end_date") >= start) & pl.col("as_of").is_in(set(real["as_of"]))
        assert_frame_equal(built.filter(own), real.filter(own), check_row_order=False)
        newest = pl.col("as_of") == pl.col("as_of").max()
        assert_frame_equal(built.filter(newest), real.filter(newest), check_row_order=False)

        run = fastargo.backtest(preset, data, settings={"locations": "US,GA,VT"})
        assert set(run.forecasts["origin"]) == set(built["as_of"])
        if disease == "rsv":  # Its tasks.json lists no round as early as these data.
            continue
        day = "2026-01-07" if disease == "flu" else "2025-08-20"
        fastargo.forecast(preset, data, tmp_path / preset, as_of=day, hub="A-b", tasks=tasks)
        (file,) = (tmp_path / preset).glob("model-output/A-b/*")
        rows = pl.read_csv(file, infer_schema=False)
        assert_fits(rows.filter(output_type="quantile"), tasks, built["target"][0])
        assert set(rows["output_type"]) - {"quantile", "sample"} == (
            {"pmf"} if preset == "hub-flu" else set()
        )


def test_current_ilinet(shared, server, local, fetch_study, data):
    real = pl.concat(read(shared / f"data/flu/ilinet-{name}.csv").frame for name in LEVELS.values())
    real = real.cast({pl.Categorical: pl.String}).filter(pl.col("date") > date(2017, 10, 1))
    real = real.filter(pl.col("location").is_in(us_geography().codes))
    real = real.with_columns(as_of=pl.col("date") + timedelta(6))
    place = pl.col("location")
    kind = pl.when(place.str.starts_with("HHS")).then(pl.lit("hhs"))
    kind = kind.when(place == "US").then(pl.lit("nation")).otherwise(pl.lit("state"))
    table = real.select(
        signal=pl.when(kind == "state").then(pl.lit("ili")).otherwise(pl.lit("wili")),
        report_time=pl.col("as_of").dt.strftime("%Y-%m-%d 00:00:00"),
        geo_type=kind,
        geo_value=place.str.strip_prefix("HHS").str.to_lowercase().replace("ny", "ny_minus_nyc"),
        fill_method=pl.lit("source"),
        reference_time="date",
        age_group=pl.lit("all"),
        value="value",
    )
    server.routes = {DELPHI: delphi(table)}
    fetch_study(local("hub-flu-ed"))
    built = read(data / "respiratory/ilinet.parquet").frame.cast({pl.Categorical: pl.String})
    assert_frame_equal(built, real, check_row_order=False)


def assert_fits(rows, tasks, target):
    """Check a submission against the hub's tasks.json, without fastargo's own reader of it."""

    def allowed(spec):
        return {str(value) for value in (spec["required"] or []) + (spec["optional"] or [])}

    (task,) = (
        task
        for round_ in json.loads(tasks.read_text())["rounds"]
        for task in round_["model_tasks"]
        if target in allowed(task["task_ids"]["target"]) and "quantile" in task["output_type"]
    )
    for column, spec in task["task_ids"].items():
        assert set(rows[column]) <= allowed(spec)
    quantile = task["output_type"]["quantile"]
    assert set(rows["output_type_id"]) == set(map(str, quantile["output_type_id"]["required"]))
    assert set(rows["target"]) == {target} and rows["location"].n_unique() > 50
    numbers = rows["value"].cast(int if target.endswith("hosp") else float)
    assert numbers.is_between(0, quantile["value"].get("maximum", 10**6)).all()

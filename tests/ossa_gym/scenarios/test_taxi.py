"""The taxi builder, on a small generated city and on the TLC's files."""

import io
import json
import os
import sys
from datetime import date
from fractions import Fraction
from pathlib import Path
from zipfile import ZipFile

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

import agents
import ossa_gym
from ossa_gym.errors import InputError, MissingExtraError
from ossa_gym.model.optimum import opt
from ossa_gym.scenarios import taxi_trips, taxi_zones
from ossa_gym.scenarios.taxi import taxi

shapefile = pytest.importorskip("shapefile")
pytest.importorskip("pyarrow")

REAL_DATA = os.environ.get("OSSA_DATA")
CASES = json.loads((Path(__file__).parents[2] / "cases" / "real-data.json").read_text())
EXPECTED = CASES["yellow taxi, 2024-01-01 to 2024-03-31"]

LOOKUP, SHAPES, JANUARY = (
    "taxi_zone_lookup.csv",
    "taxi_zones.zip",
    "yellow_tripdata_2024-01.parquet",
)
SOUTH, NORTH = "Manhattan - Yellow Zone South", "Manhattan - Yellow Zone North"

# Each zone's borough, service zone and centre. Manhattan's ids do not run from south to north.
CITY = {
    1: ("EWR", "EWR", (0, 0)),
    2: ("Queens", "Airports", (300, 400)),
    56: ("Queens", "Boro Zone", (1000, 0)),
    57: ("Queens", "Boro Zone", (2000, 0)),
    100: ("Manhattan", "Yellow Zone", (0, 300)),
    101: ("Manhattan", "Yellow Zone", (0, 100)),
    102: ("Manhattan", "Yellow Zone", (0, 200)),
    200: ("Bronx", "N/A", (0, 900)),
}


def square(x, y, half=10):
    """A clockwise ring, which is the outside of a shape."""
    return [(x + half * i, y + half * j) for i, j in [(-1, -1), (-1, 1), (1, 1), (1, -1), (-1, -1)]]


def write_shapes(folder, inside="", rings=None, projection='UNIT["Foot_US",0.3048]'):
    parts = {suffix: io.BytesIO() for suffix in ("shp", "shx", "dbf")}
    with shapefile.Writer(**parts) as writer:
        writer.field("OBJECTID", "N", 9)
        writer.field("LocationID", "N", 4)
        writer.field("borough", "C", 20)
        for zone, (borough, _, centre) in CITY.items():
            writer.poly((rings or {}).get(zone, [square(*centre)]))
            writer.record(zone, 56 if zone == 57 else zone, borough)
    with ZipFile(folder / SHAPES, "w") as archive:
        archive.writestr(f"__MACOSX/{inside}._taxi_zones.shp", "not a shapefile")
        archive.writestr(f"{inside}taxi_zones.prj", projection)
        for suffix, part in parts.items():
            archive.writestr(f"{inside}taxi_zones.{suffix}", part.getvalue())


def write_trips(folder, trips, month="2024-01", color="yellow", zone_type="Int32", tz=None):
    times, zones = zip(*trips, strict=True)
    table = {
        {"yellow": "tpep_pickup_datetime", "green": "lpep_pickup_datetime"}[color]: (
            pd.to_datetime(times, format="ISO8601").tz_localize(tz)
        ),
        "PULocationID": pd.array(zones, zone_type),
        "DOLocationID": 1,
    }
    pd.DataFrame(table).to_parquet(folder / f"{color}_tripdata_{month}.parquet")


def january(folder, pickups):
    """Build January from each zone's number of pickups."""
    write_trips(folder, [("2024-01-10", zone) for zone, n in pickups.items() for _ in range(n)])
    return taxi("2024-01", 1)


def by_site(table, values):
    return dict(zip(table.site_names, values.tolist(), strict=True))


def totals(table):
    return by_site(table, table.instance.demand.sum(axis=0))


@pytest.fixture
def city(tmp_path, monkeypatch):
    rows = [f'{zone},"{label[0]}","A, B","{label[1]}"' for zone, label in CITY.items()]
    rows += ['264,"Unknown","N/A","N/A"', '265,"N/A","Outside of NYC","N/A"']
    (tmp_path / LOOKUP).write_text("\n".join(["LocationID,Borough,Zone,service_zone", *rows, ""]))
    write_shapes(tmp_path)
    write_trips(tmp_path, [("2024-01-10", 1), ("2024-01-10", 2)])
    monkeypatch.setenv("OSSA_DATA", str(tmp_path))
    return tmp_path


def test_the_hub_stands_at_the_centre_of_the_pickups(city):
    table = january(city, {1: 4, 2: 1})
    instance = table.instance
    assert by_site(table, instance.shipment_cost) == pytest.approx(
        {"EWR": 100, "Queens - Airports": 400}
    )
    assert instance.capacity.tolist() == [10, 10]
    assert instance.penalty == pytest.approx(40.000001, abs=1e-9)
    assert instance.supply == 0
    assert table.name == "taxi:start=2024-01,months=1,color=yellow"


def test_a_site_stands_at_the_centre_of_its_pickups_with_zones_known_by_objectid(city):
    table = january(city, {1: 4, 56: 1, 57: 3})
    assert table.instance.shipment_cost == pytest.approx([1750 / 2, 1750 / 2])


def test_a_zones_centre_counts_its_islands_and_leaves_out_its_holes(city):
    # Areas of 1,600 at x = 1,000, -400 at x = 1,005 and 400 at x = 2,005 balance at 1,250.
    rings = [square(1000, 0, 20), square(1005, 0)[::-1], square(2005, 0)]
    write_shapes(city, rings={2: rings})
    assert january(city, {1: 1, 2: 1}).instance.shipment_cost == pytest.approx([625, 625])


def test_the_shapefile_may_be_in_a_folder_inside_the_zip(city):
    write_shapes(city, inside="taxi_zones/")
    assert taxi("2024-01", 1).instance.shipment_cost == pytest.approx([250, 250])


@pytest.mark.parametrize(
    ("pickups", "expected"),
    [
        ({101: 5, 102: 2, 100: 3}, {SOUTH: 5, NORTH: 5}),
        ({101: 5, 102: 2, 100: 4}, {SOUTH: 7, NORTH: 4}),
        ({101: 1, 102: 1, 100: 4}, {SOUTH: 6}),
    ],
)
def test_south_ends_with_the_zone_that_reaches_half_of_the_pickups(city, pickups, expected):
    assert totals(january(city, pickups)) == expected


def test_a_site_without_pickups_is_left_out_and_named(city):
    table = january(city, {2: 3})
    assert by_site(table, table.instance.shipment_cost) == {"Queens - Airports": 0}
    assert "no pickups: Bronx - N/A, EWR, Manhattan" in table.description


def test_not_applicable_is_a_label(city):
    assert totals(january(city, {200: 2})) == {"Bronx - N/A": 2}
    assert taxi_zones.read_lookup(city / LOOKUP)[265].borough == "N/A"


@pytest.mark.parametrize("color", ["yellow", "green"])
def test_a_trip_counts_on_its_own_day_whichever_file_holds_it(city, color, monkeypatch):
    monkeypatch.setattr(taxi_trips, "BATCH_ROWS", 2)
    files = {
        "2023-12": ["2023-11-30 23:59:59.999", "2023-12-01", "2024-01-01 00:00:01"],
        "2024-01": ["2023-12-31 23:59:59", "2024-01-01 12:00", "2002-12-31"],
        "2024-02": ["2024-02-29 23:59:59.999", "2024-03-01"],
    }
    for month, times in files.items():
        write_trips(city, [(time, 1) for time in times], month, color)
    table = taxi("2023-12", color=color)
    demand = table.instance.demand[:, 0].tolist()
    assert {day: n for day, n in enumerate(demand) if n} == {0: 1, 30: 1, 31: 2, 90: 1}
    assert table.period == (date(2023, 12, 1), date(2024, 2, 29))
    assert (table.instance.steps, table.instance.demand_bound.tolist()) == (91, [2])
    assert "Pickups dropped: 3 dated outside the period." in table.description
    assert "Days without any pickup: 87." in table.description


def test_a_time_with_a_zone_counts_on_its_local_day(city):
    write_trips(city, [("2024-01-31 23:00", 1)], tz="America/New_York")
    assert taxi("2024-01", 1).instance.demand[30, 0] == 1


@pytest.mark.parametrize("zone_type", ["Int32", "Int64", "Float64"])
def test_each_dropped_pickup_is_reported_once(city, zone_type):
    trips = [("2024-01-05", zone) for zone in (1, 264, 265, 265, None, 0, 3, 999)]
    write_trips(city, [*trips, (None, 264), *[("2025-01-05", 264)] * 2], zone_type=zone_type)
    table = taxi("2024-01", 1)
    assert totals(table) == {"EWR": 1}
    assert (
        "Pickups dropped: 1 without a pickup time; 2 dated outside the period; "
        "3 in zones 264 and 265, which have no geometry; "
        "4 with no zone, or one that is not on the map."
    ) in table.description
    assert "Taxi and Limousine Commission" in table.description


def test_a_period_without_pickups_is_refused(city):
    write_trips(city, [("2023-01-10", 1)])
    with pytest.raises(InputError, match="no pickup at any site from 2024-01-01 to 2024-01-31"):
        taxi("2024-01", 1)


def test_files_are_read_again_only_when_they_or_the_folder_change(city, monkeypatch):
    first = taxi("2024-01", 1)
    first.name = "renamed"
    again = taxi("2024-01", 1)
    assert again.instance is first.instance
    assert again.name != "renamed"
    assert totals(january(city, {1: 7})) == {"EWR": 7}
    (other := city / "other").mkdir()
    for name in (LOOKUP, SHAPES):
        (other / name).write_bytes((city / name).read_bytes())
    write_trips(other, [("2024-01-10", 2)])
    monkeypatch.setenv("OSSA_DATA", str(other))
    assert totals(taxi("2024-01", 1)) == {"Queens - Airports": 1}


@pytest.mark.parametrize("name", [LOOKUP, SHAPES, JANUARY])
@pytest.mark.parametrize("share", [0, 0.5])
def test_a_file_cut_short_is_named_with_the_remedy(city, name, share):
    whole = (city / name).read_bytes()
    (city / name).write_bytes(whole[: int(share * len(whole))])
    with pytest.raises(InputError, match=f"{name} is damaged.*delete it.*http://.*/{name}"):
        taxi("2024-01", 1)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('200,"Bronx","A, B","N/A"\n', "", "lacks zone 200"),
        ('200,"Bronx"', '200,"Queens"', "puts zone 200 in Queens"),
        ("264,", "200,", "lists zone 200 twice"),
    ],
)
def test_a_lookup_that_does_not_fit_the_shapefile_is_refused(city, old, new, cause):
    (city / LOOKUP).write_text((city / LOOKUP).read_text().replace(old, new))
    with pytest.raises(InputError, match=cause):
        taxi("2024-01", 1)


def test_a_shapefile_in_degrees_is_refused(city):
    write_shapes(city, projection='GEOGCS["WGS 84",UNIT["Degree",0.01745]]')
    with pytest.raises(InputError, match="not in feet"):
        taxi("2024-01", 1)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"lpep_pickup_datetime": [pd.Timestamp("2024-01-10")]}, "lacks the column tpep_pickup"),
        ({"tpep_pickup_datetime": [19_732]}, "does not hold timestamps"),
    ],
)
def test_a_trip_file_of_another_layout_is_refused(city, columns, cause):
    pd.DataFrame({**columns, "PULocationID": [1]}).to_parquet(city / JANUARY)
    with pytest.raises(InputError, match=cause):
        taxi("2024-01", 1)


@pytest.mark.parametrize(
    ("option", "value"),
    [
        *(("start", value) for value in (2024, "2024-13", "2024-01-15", True, Fraction(2024, 1))),
        ("start", "2010-12"),
        *(("months", value) for value in (0, 1.5, "three", True, 10**9)),
        *(("color", value) for value in ("blue", 1)),
    ],
)
def test_a_bad_option_is_named(city, option, value):
    with pytest.raises(InputError, match=f"^(unknown )?{option} "):
        taxi(**{option: value})


@pytest.mark.parametrize("module", ["pyarrow", "shapefile"])
def test_a_missing_extra_is_named_before_any_download(city, module, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(MissingExtraError, match=r"install '.\[data\]'"):
        taxi()


@pytest.fixture(scope="module")
def real_files():
    if not REAL_DATA:
        pytest.skip("needs the TLC's files; set OSSA_DATA to their folder")
    return Path(REAL_DATA).expanduser()


@pytest.fixture(scope="module")
def expanded_files(real_files, tmp_path_factory):
    """A folder with one row a trip, made from the quarter's counts by hour and zone."""
    counts = real_files / "yellow_hourly_zone_2024-01_03.parquet"
    if not counts.exists():
        pytest.skip(f"needs {counts.name} in OSSA_DATA")
    folder = tmp_path_factory.mktemp("quarter")
    for name in (LOOKUP, SHAPES):
        (folder / name).write_bytes((real_files / name).read_bytes())
    hours = pd.read_parquet(counts)
    for month, rows in hours.groupby(hours.timestamp.dt.month):
        trips = {
            "tpep_pickup_datetime": np.repeat(rows.timestamp.to_numpy("M8[us]"), rows.demand),
            "PULocationID": np.repeat(rows.zone_id.to_numpy("int32"), rows.demand),
        }
        pd.DataFrame(trips).to_parquet(folder / f"yellow_tripdata_2024-{month:02}.parquet")
    return folder


@pytest.fixture
def quarter(expanded_files, monkeypatch):
    monkeypatch.setenv("OSSA_DATA", str(expanded_files))
    return taxi("2024-01")


def test_the_2024_quarter_has_the_expected_sites_and_demand(quarter):
    instance = quarter.instance
    order = instance.shipment_cost.argsort()
    assert instance.demand.shape == (EXPECTED["steps"], EXPECTED["sites"])
    assert instance.demand.sum() == EXPECTED["total_demand"]
    assert instance.shipment_cost[order] == pytest.approx(
        EXPECTED["shipment_cost_cheapest_first"], abs=0.05
    )
    assert instance.demand_bound[order].tolist() == EXPECTED["demand_bound_cheapest_first"]
    dropped = 9_554_722 - EXPECTED["total_demand"]
    assert f"Pickups dropped: {dropped:,} in zones 264 and 265" in quarter.description


@pytest.mark.parametrize("rho", EXPECTED["ratio_by_rho"])
def test_the_2024_quarter_has_the_expected_supply_and_optimum(quarter, rho):
    instance, expected = quarter.instance.at_level(float(rho)), EXPECTED["ratio_by_rho"][rho]
    assert instance.supply == expected["supply"]
    assert opt(instance).cost == pytest.approx(expected["opt"], rel=1e-10)


@pytest.mark.parametrize("spec", ["gpa", "always-fill", "rho-greedy", "backlog"])
def test_the_2024_quarter_gives_the_expected_ratios(quarter, spec):
    expected = {float(rho): row[spec] for rho, row in EXPECTED["ratio_by_rho"].items()}
    episodes = ossa_gym.evaluate([agents.make(spec)], "taxi:start=2024-01", rho=list(expected))
    assert episodes.groupby("rho").ratio.mean().to_dict() == pytest.approx(expected, abs=5.1e-6)


def test_real_green_files_give_the_daily_totals_that_pandas_counts(real_files):
    months = ("2025-12", "2026-01", "2026-02")
    trips = pd.concat(pd.read_parquet(real_files / f"green_tripdata_{m}.parquet") for m in months)
    days = trips.lpep_pickup_datetime[trips.PULocationID < 264].dt.normalize()
    expected = days.value_counts()[pd.date_range("2025-12-01", "2026-02-28")]
    demand = taxi("2025-12", color="green").instance.demand
    assert demand.sum(axis=1).tolist() == expected.tolist()


def test_the_registered_env_plays_an_episode_of_real_green_files(real_files):
    env = gym.make("OSSA-Taxi-v0", scenario="taxi:start=2025-12,color=green")
    env.reset(seed=0)
    endings = [env.step(np.ones(9, np.float32))[2] for _ in range(90)]
    assert endings == [False] * 89 + [True]

import pandas as pd
import pytest
import shapely

import geomfl
from geomfl.errors import GeomflError
from geomfl.network.network import Network
from geomfl.network.sources.stations import download_stations, stations_from_file
from tests.network.maps import Map, box, degrees
from tests.network.servers import json_reply, serve

AREA = shapely.box(*box(-100, -100, 2500, 2500))


def square(x, y):
    return (x - 20, y - 20), (x + 20, y - 20), (x + 20, y + 20), (x - 20, y + 20), (x - 20, y - 20)


@pytest.fixture
def town():
    town = Map().grid(3)
    town.way(*square(500, 500), highway=None, amenity="fire_station")
    town.node(505, 505, amenity="fire_station", name="Central")
    for x in (1000, 2000, 9000):
        town.node(x, 0, amenity="fire_station")
    town.node(500, 510, emergency="ambulance_station", name="Central")
    return town


def test_a_station_mapped_twice_counts_once_and_ids_are_distinct(town, tmp_path):
    table = stations_from_file(town.write(tmp_path), "fire_station", AREA)
    assert list(table.id) == ["Central", "Fire station 1", "Fire station 2"]
    assert (table.lon[0], table.lat[0]) == pytest.approx(degrees(500, 500), abs=1e-6)
    everywhere = stations_from_file(town.write(tmp_path), ["fire_station", "ambulance_station"])
    assert len(set(everywhere.id)) == len(everywhere) == 5


def test_a_station_may_be_a_relation(tmp_path):
    town = Map().way(*square(700, 0), highway=None)
    relation = (
        '<relation id="4"><member type="way" ref="1" role="outer"/>'
        '<tag k="amenity" v="hospital"/></relation></osm>'
    )
    (tmp_path / "a.osm").write_text(town.xml().replace("</osm>", relation))
    (row,) = stations_from_file(tmp_path / "a.osm", "hospital").itertuples()
    assert row.osm_id == "relation/4"
    assert (row.lon, row.lat) == pytest.approx(degrees(700, 0), abs=1e-6)


def test_a_download_gives_the_same_stations_and_is_cached(town, tmp_path, use):
    server = use(serve(overpass=[json_reply({"elements": town.elements()})]))
    expected = stations_from_file(town.write(tmp_path), "fire_station", AREA)
    for _ in range(2):
        pd.testing.assert_frame_equal(download_stations(AREA, "fire_station"), expected)
    (request,) = server.requests
    assert "fire_station" in request.fields["data"]


def test_finding_no_station_is_explained_and_not_cached(town, use):
    use(serve(overpass=[json_reply({"elements": items}) for items in ([], town.elements())]))
    with pytest.raises(GeomflError, match=r"no fire station mapped in this area.*`kinds`"):
        download_stations(AREA, "fire_station")
    assert len(download_stations(AREA, "fire_station")) == 3


def test_a_wrong_kind_or_file_is_explained(town, tmp_path):
    path = town.write(tmp_path)
    with pytest.raises(GeomflError, match="'police' is not a kind of station"):
        stations_from_file(path, "police")
    with pytest.raises(GeomflError, match="holds only roads"):
        stations_from_file(Network.from_file(path).save(tmp_path / "a.gpkg"), "hospital")


def test_malta_has_fire_stations_on_both_islands(shared):
    table = stations_from_file(shared / "osm" / "malta.osm.pbf", "fire_station")
    assert set(table.lat > 36) == {True, False}


def test_a_starter_fleet_leaves_out_stations_far_from_the_roads(town, tmp_path):
    network = Network.from_file(town.write(tmp_path))
    with pytest.warns(geomfl.GeomflWarning, match="Left out.*more than 700 m"):
        fleet = geomfl.starter_fleet(network, max_snap=700)
    assert geomfl.evaluate(network, fleet, fleet, max_snap=700).vehicles.id.tolist() == ["Central"]
    assert len(geomfl.starter_fleet(network, max_snap=1e4)) == 4
    with pytest.raises(GeomflError, match=r"Every mapped station.*`max_snap`"):
        geomfl.starter_fleet(network)

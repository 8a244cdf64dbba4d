import pytest
import shapely

from geomfl.errors import GeomflError
from geomfl.network.area import bbox_area
from geomfl.network.network import Network
from tests.network.maps import Map, assert_same, assert_valid, box, cost, village


@pytest.mark.parametrize("bbox", ["-1,2,3,4.5", " (-1, 2, 3, 4.5) ", "-1 2 3 4.5", (-1, 2, 3, 4.5)])
def test_a_box_is_text_or_numbers(bbox):
    assert bbox_area(bbox).bounds == (-1, 2, 3, 4.5)


@pytest.mark.parametrize(
    ("bbox", "message"),
    [
        ("1,2,3", "not four numbers"),
        ("a,b,c,d", "not four numbers"),
        ("nan,1,2,3", "not in degrees"),
        ("500000,4000000,501000,4001000", "not in degrees"),
        ("37.8,-122.3,37.9,-122.2", "swapped"),
        ("1,4,3,2", "south must be less"),
        ("3,2,1,4", "west must be less"),
    ],
)
def test_a_bad_box_is_explained(bbox, message):
    with pytest.raises(GeomflError, match=message):
        bbox_area(bbox)


def test_routes_may_use_the_margin_but_sites_stay_inside(tmp_path):
    town = Map().grid(3).grid(3, x=500).way((200, 0), (300, -1500), (500, 0))
    town.way(*((x, 0) for x in range(700, 9000, 100)))
    graph = town.graph(tmp_path, bbox=box(-10, -10, 710, 210))
    assert_valid(graph)
    nodes = graph.nodes
    assert cost(graph, town.ids[200, 0], town.ids[500, 0]) == pytest.approx(3.017, rel=1e-3)
    assert (nodes.candidate == shapely.intersects_xy(graph.area, nodes.lon, nodes.lat)).all()
    assert nodes.stop.all()
    assert box(2700, 0, 0, 0)[0] < nodes.lon.max() < box(3100, 0, 0, 0)[0]


def test_a_boundary_file_clips_as_its_box_does(tmp_path):
    bbox, boundary = box(-10, -10, 210, 210), tmp_path / "area.geojson"
    boundary.write_text(shapely.to_geojson(shapely.box(*bbox)))
    clipped = village().graph(tmp_path, boundary=boundary)
    assert_same(village().graph(tmp_path, bbox=bbox), clipped)
    assert boundary in clipped.sources
    with pytest.raises(GeomflError, match="not both"):
        village().graph(tmp_path, bbox=bbox, boundary=boundary)


@pytest.mark.parametrize(
    ("bbox", "message"),
    [
        ("-0.01,9.99,0.01,10.01", "span 10.0000,-0.0002,10.0121,0.0031.*swapped"),
        ("20,20,21,21", "Move or enlarge"),
        (box(-500, -500, -400, -400), "Move or enlarge"),
    ],
)
def test_an_area_off_the_roads_is_told_where_they_are(tmp_path, bbox, message):
    with pytest.raises(GeomflError, match=message):
        Network.from_file(village().write(tmp_path), bbox=bbox)

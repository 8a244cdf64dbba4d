"""What the tests of projects share."""

from contextlib import contextmanager

import geomfl
from geomfl._core.checked_options import checked
from geomfl.network.network import DeferredNetwork
from geomfl.options import AreaOptions
from tests.network.maps import degrees
from tests.web.desks import Client

_OF_ONE_RUN = ("project", "revision", "serial", "canUndo", "canRedo", "baseMap", "command")


def at(x, y):
    return dict(zip(("lon", "lat"), degrees(x, y), strict=True))


def roads_in(path):
    """Roads as the command gives them to the desk."""
    return DeferredNetwork(checked({"network": path}, AreaOptions), {})


@contextmanager
def desk_on(*given, **options):
    with geomfl.serve(*given, port=0, **options) as desk:
        yield Client(desk.url)


def view(desk):
    return desk.send("/api/desk")[1]["view"]


def shown(desk):
    """All of the view that a reopened project must show again."""

    def lasting(value):
        if isinstance(value, dict):
            return {name: lasting(one) for name, one in value.items() if name not in _OF_ONE_RUN}
        return list(map(lasting, value)) if isinstance(value, list) else value

    return lasting(view(desk))


def agreed(desk, action, **fields):
    """The view after an action, each of whose questions got its first answer."""
    answers = {}
    while question := (reply := desk.act(action, **fields, answers=answers)).get("question"):
        assert question["option"] not in answers or question["option"] == "columns"
        answers[question["option"]] = question["choices"][0][0]
    assert "view" in reply, reply
    return reply["view"]


def copy_of(desk):
    """The project, as it is downloaded."""
    return desk.send("/api/desk/download", {"name": "project"})[1]

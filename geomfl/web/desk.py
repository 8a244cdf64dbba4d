"""Starting the desk, and ending it."""

import secrets
import socket
import threading
import time
from contextlib import ExitStack, suppress
from os import PathLike
from typing import Self, Unpack

import uvicorn

from geomfl._core.checked_options import checked, only
from geomfl._core.declared_options import spell_out_options
from geomfl._core.progress import Watcher
from geomfl.errors import GeomflError
from geomfl.inputs.points import Source
from geomfl.network.network import Network, require_network
from geomfl.options import PlanOptions, ServeOptions
from geomfl.web.endpoints import Endpoints
from geomfl.web.guard import Guard
from geomfl.web.projects.project_keeper import Keeper
from geomfl.web.projects.project_start import first_project

_USUAL_PORT = 8470
_MOST_CONNECTIONS = 200
_GRACE_S = 2


class Desk:
    """A planning desk that is running. It is made by `serve`, and is a context manager."""

    def __init__(self, endpoints: Endpoints, keeper: Keeper, listener: socket.socket) -> None:
        port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
        self.token = token
        """What each request to the API must bear."""
        self.url = f"http://127.0.0.1:{port}/?token={token}"
        """The address of the page."""
        config = uvicorn.Config(
            Guard(endpoints.app(), port, token),
            log_config=None,
            access_log=False,
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
            limit_concurrency=_MOST_CONNECTIONS,
            timeout_graceful_shutdown=_GRACE_S,
        )
        self._endpoints, self._keeper, self._server = endpoints, keeper, uvicorn.Server(config)
        self._thread = threading.Thread(target=self._server.run, args=([listener],), daemon=True)
        self._thread.start()
        while not self._server.started and self._thread.is_alive():
            self._thread.join(0.01)

    def wait(self) -> None:
        """Answer until Ctrl-C, or until another thread closes the desk.

        Returns
        -------
        None

        Examples
        --------
        >>> import threading
        >>> desk = geomfl.serve(port=0)
        >>> threading.Timer(0.1, desk.close).start()
        >>> desk.wait()
        """
        with self, suppress(KeyboardInterrupt):
            while not self._server.should_exit:
                time.sleep(0.1)

    def close(self) -> None:
        """Cancel any work, stop listening, and delete the temporary files. Saved work stays.

        Returns
        -------
        None

        Examples
        --------
        >>> geomfl.serve(port=0).close()
        """
        self._endpoints.close()
        self._server.should_exit = True
        self._thread.join(2 * _GRACE_S)
        self._endpoints.queue.join(_GRACE_S)
        self._keeper.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Desk at {self.url}>"


@spell_out_options
def serve(
    network: Network | None = None,
    fleet: Source | None = None,
    demand: Source | None = None,
    *,
    port: int | None = None,
    project: str | PathLike[str] | None = None,
    **options: Unpack[ServeOptions],
) -> Desk:
    """Start a planning desk on this machine: a page for the browser, and a JSON API.

    It returns once the desk answers, which it goes on doing in the background.

    Parameters
    ----------
    network : Network, optional
        The roads. Without them, the page asks for some.
    fleet : str | PathLike | DataFrame, optional
        Where the vehicles stand.
    demand : str | PathLike | DataFrame, optional
        Where the demand is. Without it, the demand is estimated from the streets.
    port : int, optional
        By default 8470, or a free one if that is taken. 0 picks a free one.
    project : str | PathLike, optional
        A project file to open, or else to make from the other arguments. It is kept up to date.
        Without one, the page's edits are saved in the user's data folder.
    **options
        The keywords of `ServeOptions`.

    Returns
    -------
    Desk
        With the page's ``url`` and the API's ``token``.

    Raises
    ------
    GeomflError
        If a file or an option is at fault, the port is taken, or the project is damaged, is open
        in another desk or was made with other arguments.

    Examples
    --------
    >>> network = geomfl.Network.from_file("data/town.osm.gz")
    >>> with geomfl.serve(network, "data/fleet.csv", "data/demand.csv", port=0) as desk:
    ...     desk.url
    'http://127.0.0.1:.../?token=...'
    """
    given = only(checked(options, ServeOptions), PlanOptions)
    if network is not None:
        require_network(network)
    with ExitStack() as on_failure:
        listener = on_failure.enter_context(_listening(port))
        on_failure.callback((keeper := Keeper(given["threads"])).close)
        with Watcher().watching():
            first = first_project(keeper, project, network, fleet, demand, given)
        endpoints = Endpoints(first.workspace, first.board, keeper)
        desk = Desk(endpoints, keeper, listener)
        on_failure.pop_all()
    return desk


def _listening(port: int | None) -> socket.socket:
    """A socket that listens on the loopback interface alone."""
    if port is not None and (type(port) is not int or not 0 <= port <= 65535):
        raise GeomflError(f"The port must be a whole number from 0 to 65535, not {port!r}.")
    # asyncio sends small replies without delay only if the protocol is named.
    listener = socket.socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    reuse = getattr(socket, "SO_EXCLUSIVEADDRUSE", socket.SO_REUSEADDR)
    listener.setsockopt(socket.SOL_SOCKET, reuse, 1)
    for number in (_USUAL_PORT, 0) if port is None else (port,):
        try:
            listener.bind(("127.0.0.1", number))
        except OSError as error:
            reason = error.strerror
        else:
            listener.listen()
            return listener
    listener.close()
    raise GeomflError(f"Port {port} cannot be used: {reason}. Choose another, or 0 for a free one.")

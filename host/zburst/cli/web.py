"""The monitor's options for its live view."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from zburst.cli.output import tell
from zburst.errors import ZburstError
from zburst.virtual.options import Adder

if TYPE_CHECKING:
    from zburst.client.monitor import Update

Listener = Callable[["Update"], object]


def add_web_options(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("live view").add_argument
    add("--web", action="store_true", help="show the boards on a web page, for this computer alone")
    add(
        "--web-port",
        type=int,
        metavar="N",
        help="the page's TCP port (default: 8407, or any free one if that is taken)",
    )


def add_speed_option(add: Adder) -> None:
    text = "with --web, run at X times real time, or at inf as fast as it can (default: 1)"
    add("--sim-speed", type=float, metavar="X", help=text)


@contextmanager
def shown(log: Listener, options: Namespace) -> Iterator[Listener]:
    """``log``, and with --web the live view after it, so that what is shown has been saved."""
    if not options.web:
        if options.web_port is not None or options.sim_speed is not None:
            raise ZburstError("--web-port and --sim-speed are for the live view. Add --web.")
        yield log
        return
    from zburst.pages.live.view import LiveView

    speed = 1.0 if options.sim_speed is None else options.sim_speed
    with LiveView(port=options.web_port, sim_speed=speed) as view:

        def both(update: "Update") -> None:
            log(update)
            view(update)

        tell(f"The live view is at {view.url}")
        yield both

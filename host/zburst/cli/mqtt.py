"""The monitor's options for publishing to an MQTT broker."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from zburst.cli.output import tell
from zburst.cli.web import Listener
from zburst.errors import ZburstError

if TYPE_CHECKING:
    from zburst.client.monitor import Update


def add_mqtt_options(parser: ArgumentParser) -> None:
    add = parser.add_argument_group('MQTT (needs: pip install "zburst[mqtt]")').add_argument
    add(
        "--mqtt",
        metavar="URL",
        help="publish each result to mqtt[s]://[USER@]HOST[:PORT][/PREFIX]; "
        "the password comes from ZBURST_MQTT_PASSWORD",
    )
    add(
        "--mqtt-ca",
        type=Path,
        metavar="FILE",
        help="trust the certificate authorities in this file (default: the system's)",
    )


@contextmanager
def published(log: Listener, options: Namespace) -> Iterator[Listener]:
    """``log``, and with --mqtt the broker after it, so that what is published has been saved."""
    if options.mqtt is None:
        if options.mqtt_ca is not None:
            raise ZburstError("--mqtt-ca is for a broker. Add --mqtt mqtts://HOST.")
        yield log
        return
    from zburst.mqtt.broker import broker_at
    from zburst.mqtt.publisher import Publisher

    with closing(Publisher(broker_at(options.mqtt, options.mqtt_ca), tell)) as publisher:

        def both(update: "Update") -> None:
            log(update)
            publisher(update)

        yield both

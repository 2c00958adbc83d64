"""Where to publish, and as whom."""

import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

from zburst.errors import ZburstError

PASSWORD_VARIABLE = "ZBURST_MQTT_PASSWORD"
PORTS = {"mqtt": 1883, "mqtts": 8883}
DEFAULT_PREFIX = "zburst"
FORM = "Write it as mqtt://[USER@]HOST[:PORT][/PREFIX], or with mqtts:// for TLS."


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    prefix: str
    user: str | None
    password: bytes | None = field(repr=False)
    tls: ssl.SSLContext | None

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def broker_at(url: str, ca_file: Path | None = None) -> Broker:
    """No error quotes the URL, in case a password was put in it."""
    try:
        parts = urlsplit(url)
        host, port = parts.hostname or "", parts.port
        host.encode("idna")
        user, prefix = unquote(parts.username or ""), unquote(parts.path).strip("/")
    except ValueError:
        raise ZburstError(f"The broker's URL has a bad host or port. {FORM}") from None
    if parts.password is not None or "@" in parts.path:
        raise ZburstError(
            f"Other users can read a command line, so give the password in {PASSWORD_VARIABLE} "
            "and not in the broker's URL."
        )
    if parts.scheme not in PORTS or not host or port == 0 or "?" in url or "#" in url:
        raise ZburstError(f"The broker's URL is not understood. {FORM}")
    if set(prefix) & set("+#") or prefix.startswith("$") or not (user + prefix).isprintable():
        raise ZburstError("A topic prefix is printable, has no + or #, and does not begin with $.")
    password = os.environ.get(PASSWORD_VARIABLE)
    if password and not user:
        raise ZburstError(f"{PASSWORD_VARIABLE} is set, but the URL names no user. {FORM}")
    if ca_file and parts.scheme != "mqtts":
        raise ZburstError("A CA file is for TLS. Begin the broker's URL with mqtts://.")
    return Broker(
        host,
        port or PORTS[parts.scheme],
        prefix or DEFAULT_PREFIX,
        user or None,
        os.fsencode(password) if password else None,
        _verifying(ca_file) if parts.scheme == "mqtts" else None,
    )


def _verifying(ca_file: Path | None) -> ssl.SSLContext:
    """It checks the certificate and the host's name, by that file or else the system's CAs."""
    try:
        return ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        reason = (
            "it holds no PEM certificate" if isinstance(error, ssl.SSLError) else error.strerror
        )
        raise ZburstError(f"Cannot use the CA file {ca_file}: {reason}.") from error

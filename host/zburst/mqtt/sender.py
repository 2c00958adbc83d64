"""A connection to the broker in a thread of its own, so that nobody else ever waits for it."""

import secrets
import ssl
import threading
import time
from collections.abc import Callable

from zburst.errors import ZburstError
from zburst.mqtt.broker import PASSWORD_VARIABLE, Broker
from zburst.mqtt.outbox import Message, Outbox

try:
    from paho.mqtt.client import Client
    from paho.mqtt.enums import CallbackAPIVersion
    from paho.mqtt.reasoncodes import ReasonCode
except ImportError as error:
    raise ZburstError(
        'MQTT needs paho-mqtt 2. Install it with: pip install "zburst[mqtt]"'
    ) from error

KEEP_ALIVE_S = 30  # The broker sends the last will after one and a half of these in silence.
ANSWER_S = 10.0  # A broker that takes longer is given up, and called again.
FIRST_RETRY_S, LAST_RETRY_S = 0.5, 15.0
SLICE_S = 0.5
ONLINE, OFFLINE = "online", "offline"


class Sender:
    """Every message is retained, and sent until the broker has acknowledged it.

    ``report`` gets the reason of each failure, and None each time that all has been delivered.
    """

    def __init__(
        self, broker: Broker, availability_topic: str, report: Callable[[str | None], None]
    ) -> None:
        self._broker, self._availability, self._report = broker, availability_topic, report
        # The same on every call, so that the broker ends a dead session before the new one speaks.
        self._client_id = f"zburst{secrets.token_hex(8)}"
        self._outbox = Outbox()
        self._news, self._ending = threading.Event(), threading.Event()
        self._retry_s = FIRST_RETRY_S
        self._thread = threading.Thread(target=self._run, name="mqtt", daemon=True)
        self.set_available(True)
        self._thread.start()

    def publish(self, topic: str, payload: str, *, series: bool = False) -> None:
        if self._outbox.put(Message(topic, payload), series=series):
            self._news.set()

    def set_available(self, available: bool) -> None:
        self.publish(self._availability, ONLINE if available else OFFLINE)

    def end(self) -> None:
        """Have it deliver what waits, with one more call if need be, and go offline."""
        self._ending.set()
        self._news.set()

    def wait(self, seconds: float) -> bool:
        """Returns whether it has ended."""
        self._thread.join(seconds)
        return not self._thread.is_alive()

    def _run(self) -> None:
        last_call = False
        while not last_call:
            last_call = self._ending.is_set()
            # A new one each time, or paho would keep a queue of its own beside the outbox.
            client = Client(
                CallbackAPIVersion.VERSION2, self._client_id, reconnect_on_failure=False
            )
            try:
                self._connect(client)
                return self._serve(client)
            except Exception as error:  # paho raises all sorts at bytes that are not MQTT.
                self._report(_reason(error))
            finally:
                if connection := client.socket():
                    connection.close()
            self._ending.wait(self._retry_s)
            self._retry_s = min(2 * self._retry_s, LAST_RETRY_S)
        return None

    def _connect(self, client: Client) -> None:
        broker = self._broker
        answers: list[ReasonCode] = []
        client.on_connect = lambda _client, _data, _flags, answer, _more: answers.append(answer)
        client.will_set(self._availability, OFFLINE, qos=1, retain=True)
        client.username_pw_set(broker.user, broker.password)  # type: ignore[arg-type]
        if broker.tls:
            client.tls_set_context(broker.tls)
        client.connect(broker.host, broker.port, KEEP_ALIVE_S)
        _turn_until(client, lambda: bool(answers))
        if answers[0].is_failure:
            raise ConnectionError(
                f"it answers '{answers[0]}'; check the user and {PASSWORD_VARIABLE}"
            )

    def _serve(self, client: Client) -> None:
        self._outbox.repeat()
        while True:
            self._news.clear()
            ending = self._ending.is_set()
            while message := self._outbox.first():
                _deliver(client, message)
                self._outbox.done(message)
            self._retry_s = FIRST_RETRY_S
            self._report(None)
            if ending:
                _deliver(client, Message(self._availability, OFFLINE))
                client.disconnect()
                return
            self._news.wait(SLICE_S)
            if client.loop(0):
                raise ConnectionError("the connection was lost")


def _deliver(client: Client, message: Message) -> None:
    receipt = client.publish(message.topic, message.payload, qos=1, retain=True)
    _turn_until(client, lambda: not receipt.rc and receipt.is_published())


def _turn_until(client: Client, answered: Callable[[], bool]) -> None:
    deadline = time.monotonic() + ANSWER_S
    while not answered():
        if time.monotonic() > deadline:
            raise TimeoutError("it does not answer")
        if client.loop(SLICE_S) and not answered():
            raise ConnectionError("the connection was lost")


def _reason(error: Exception) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        why = error.verify_message.rstrip(".")
        return f"its certificate is not trusted ({why}); check the host's name and --mqtt-ca"
    if isinstance(error, ssl.SSLError):
        return "TLS failed; check that this port is the broker's TLS port"
    return getattr(error, "strerror", None) or str(error)

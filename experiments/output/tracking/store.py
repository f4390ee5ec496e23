"""Where runs are kept."""

import os
import re
import socket
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote, urlsplit

PATIENCE = 3
"""Seconds for a server to give a first reply."""
_SQLITE = "sqlite:///"

QUIET = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "DO_NOT_TRACK": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_LOGGING_LEVEL": "ERROR",
    "MLFLOW_DISABLE_AGENT_HINT": "1",
}
"""The environment in which mlflow asks nothing of any host but the store's."""


class TrackingError(OSError):
    """The store could not be reached, or refused."""


@dataclass(frozen=True)
class Store:
    """MLFLOW_TRACKING_URI, or else SQLite in the working folder."""

    uri: str
    database: Path | None
    """The file, if the store is SQLite."""

    @classmethod
    def current(cls) -> "Store":
        uri = os.environ.get("MLFLOW_TRACKING_URI", "").strip()
        if uri and not uri.startswith(_SQLITE):
            return cls(uri, None)
        return cls(uri, Path(unquote(uri.removeprefix(_SQLITE).partition("?")[0]) or "mlflow.db").resolve())

    def __str__(self) -> str:
        return str(self.database or without_passwords(self.uri))

    @property
    def is_server(self) -> bool:
        return self.uri.lower().startswith(("http://", "https://"))

    def check_alive(self) -> None:
        """mlflow would take minutes to give up on a host that is down."""
        try:
            address = urlsplit(self.uri)
            if self.is_server:
                _ask_health(self.uri)
            elif address.hostname and address.port:
                socket.create_connection((address.hostname, address.port), PATIENCE).close()
        except ValueError:
            raise TrackingError("MLFLOW_TRACKING_URI is not a valid address, such as http://server:5000") from None
        except OSError as error:
            raise TrackingError(f"the server does not answer ({error})") from None


def without_passwords(text: str) -> str:
    return re.sub(r"(?<=://)[^/\s]*@", "", text)


def _ask_health(uri: str) -> None:
    """Any reply will do, even a refusal: passwords and certificates are for mlflow to present."""
    from http.client import HTTPException
    from urllib.error import URLError
    from urllib.request import urlopen

    try:
        urlopen(f"{without_passwords(uri).rstrip('/')}/health", timeout=PATIENCE).close()
    except URLError as error:
        if isinstance(error.reason, ConnectionRefusedError | TimeoutError | socket.gaierror):
            raise error.reason from None
    except (HTTPException, ConnectionResetError):
        pass

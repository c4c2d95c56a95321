"""The certificate authorities that pip and uv are to trust. Nothing here turns a check off.

Both take one file in place of their own list, and the pip that comes with a Python may ignore the system's store:
before 24.2 always, and for some time after behind a proxy. So all sources are joined in one file.
"""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Iterable

from qgis.core import QgsApplication
from qgis.PyQt.QtNetwork import QSsl, QSslCertificate, QSslConfiguration

_VARIABLES = ("PIP_CERT", "SSL_CERT_FILE", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE")
# uv 0.11 renamed the second to the first.
_UV_SYSTEM_STORE = {"UV_SYSTEM_CERTS": "1", "UV_NATIVE_TLS": "1"}


@dataclass(frozen=True)
class Trust:
    """Certificates as PEM: the `system`'s, and those `added` in QGIS or in a variable. `unread` is for the user."""

    system: frozenset[bytes]
    added: frozenset[bytes]
    unread: str

    def for_pip(self, file: Path, pips_own: Iterable[str]) -> dict[str, str]:
        """The variables that lead pip to `file`, which also gets what the files `pips_own` hold."""
        return dict.fromkeys(_VARIABLES, self._write(file, pips_own))

    def for_uv(self, file: Path, pips_own: Iterable[str], configured: Iterable[str]) -> dict[str, str]:
        """A file would replace the system's own verifier, so uv gets one only if there is something to add."""
        configured = list(configured)
        if not (self.added or configured):
            return dict(_UV_SYSTEM_STORE)
        return {**_UV_SYSTEM_STORE, "SSL_CERT_FILE": self._write(file, [*pips_own, *configured])}

    def _write(self, file: Path, others: Iterable[str]) -> str:
        file.write_bytes(b"".join(sorted(self.system.union(self.added, *map(_read, others)))))
        return str(file)


def gather_trust(variables: dict[str, str]) -> Trust:
    """Call it on the main thread, to which QGIS's certificate manager belongs."""
    system = _as_pem(QSslConfiguration.systemCaCertificates())
    manager = QgsApplication.authManager()
    in_qgis = system if manager.isDisabled() else _as_pem(manager.trustedCaCerts())
    named = {name: _read(variables[name]) for name in _VARIABLES if variables.get(name)}
    unread = [f"{name} names {variables[name]}, which holds no certificate." for name in named if not named[name]]
    # Windows fetches public authorities only when it first needs them, and QGIS ships a file of them.
    shipped = _read(os.environ.get("SSL_CERT_FILE", ""))
    return Trust((system & in_qgis) | shipped, (in_qgis - system).union(*named.values()), " ".join(unread))


def _read(path: str) -> frozenset[bytes]:
    """The certificates of a file or a folder, as text or in the binary form that Windows exports."""
    if not path:
        return frozenset()
    place = Path(os.path.expandvars(path.strip('"')))
    try:
        place = place.expanduser()
        contents = [file.read_bytes() for file in (place.iterdir() if place.is_dir() else [place]) if file.is_file()]
    except (OSError, RuntimeError):
        return frozenset()
    pem, der = QSsl.EncodingFormat.Pem, QSsl.EncodingFormat.Der
    return _as_pem(
        found for data in contents for found in QSslCertificate.fromData(data, pem if b"-----" in data else der)
    )


def _as_pem(certificates: Iterable[QSslCertificate]) -> frozenset[bytes]:
    return frozenset(bytes(certificate.toPem()) for certificate in certificates if not certificate.isNull())

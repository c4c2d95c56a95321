"""The environment variables of a child process. They may hold an eBird key, so they are never logged."""

from __future__ import annotations

import os
import re
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit
from urllib.request import getproxies

from qgis.core import QgsApplication, QgsNetworkAccessManager
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtNetwork import QNetworkProxy, QNetworkProxyFactory, QNetworkProxyQuery

from .. import compat

_DROPPED_PREFIXES = ("PYTHON", "LD_", "DYLD_")
_DROPPED = {
    *("VIRTUAL_ENV", "__PYVENV_LAUNCHER__", "PIP_USER", "PIP_TARGET", "PIP_PREFIX", "PIP_ROOT"),
    *("PROJ_LIB", "PROJ_DATA", "GDAL_DATA", "GDAL_DRIVER_PATH", "GDAL_PAM_PROXY_DIR"),
    # conda's QGIS sets this. Without internet, PROJ then fails on every change of datum for which it wants a grid.
    "PROJ_NETWORK",
}
_CERTIFICATES = {"SSL_CERT_FILE", "SSL_CERT_DIR", "CURL_CA_BUNDLE", "REQUESTS_CA_BUNDLE"}
_LOGIN_IN_ADDRESS = re.compile(r'(?<=://)[^/\s"\\]+(?=@)')
# Only shown to the system's proxy script, as an example of an address outside the office.
_OUTSIDE = "https://qgis.org/"


def child_environment() -> dict[str, str]:
    """The user's variables, less those that would lead a child to QGIS's libraries, and with QGIS's proxy."""
    kept = {name: value for name, value in os.environ.items() if not _leads_to_qgis(name.upper(), value)}
    path = [entry for entry in kept.get("PATH", os.defpath).split(os.pathsep) if entry and not _within_qgis(entry)]
    return {**kept, "PATH": os.pathsep.join(path), **proxy_variables()}


def proxy_variables() -> dict[str, str]:
    """The proxy of QGIS's network options, as pip, uv and requests read it. QGIS fills in a stored login."""
    manager = QgsNetworkAccessManager.instance()
    proxy = _scripted_proxy() if manager.useSystemProxy() else manager.fallbackProxy()
    if not proxy.hostName():
        return {}
    scheme = "socks5h" if proxy.type() == compat.SOCKS_PROXY else "http"
    login = f"{quote(proxy.user(), safe='')}:{quote(proxy.password(), safe='')}@" if proxy.user() else ""
    address = f"{scheme}://{login}{proxy.hostName()}:{proxy.port()}"
    direct = [urlsplit(url).hostname or url for url in manager.noProxyList() if url.strip()]
    variables = {"http_proxy": address, "https_proxy": address, "no_proxy": ",".join(["localhost", *direct])}
    return {**variables, **{name.upper(): value for name, value in variables.items()}}


def without_secrets(text: str, environment: dict[str, str]) -> str:
    """`text` without the eBird key, the proxy's login or a login in an address, in case a child prints one."""
    proxies = (environment.get(name, "") for name in ("https_proxy", "HTTPS_PROXY"))
    logins = [login for login in (proxy.split("://")[-1].rpartition("@")[0] for proxy in proxies) if ":" in login]
    for hidden in filter(None, (environment.get("EBIRDST_KEY", "").strip(), *logins, *map(unquote, logins))):
        text = text.replace(hidden, "***")
    return _LOGIN_IN_ADDRESS.sub("***", text)


def _scripted_proxy() -> QNetworkProxy:
    """A child finds a fixed proxy of the system by itself, but cannot run the script with which offices choose one."""
    if "https" in getproxies():
        return QNetworkProxy()
    return next(iter(QNetworkProxyFactory.systemProxyForQuery(QNetworkProxyQuery(QUrl(_OUTSIDE)))), QNetworkProxy())


def _leads_to_qgis(name: str, value: str) -> bool:
    return name.startswith(_DROPPED_PREFIXES) or name in _DROPPED or (name in _CERTIFICATES and _within_qgis(value))


def _within_qgis(path: str) -> bool:
    """Whether a path is in a folder that QGIS has to itself, as on Windows and macOS. ``/usr`` is not one."""
    prefix = Path(QgsApplication.prefixPath())
    roots = [folder for folder in (prefix, *prefix.parents) if folder.name.lower().startswith(("qgis", "osgeo4w"))]
    if os.environ.get("OSGEO4W_ROOT"):
        roots.append(Path(os.environ["OSGEO4W_ROOT"]))
    resolved = Path(os.path.realpath(path))
    return any(Path(os.path.realpath(root)) in (resolved, *resolved.parents) for root in roots)

"""Turns what pip or uv printed on failing into the cause and the way out."""

from __future__ import annotations

import re

DISK_FULL = "The disk is full. Free about 1 GB for your QGIS profile and as much for temporary files, and try again."
SEE_DETAILS = "The details end with the reason."
_PROXY_OPTIONS = "Settings > Options > Network"
_OFFLINE = "name a folder of wheels under Other ways"
_DISK_SIGNS = r"No space left|not enough space|quota exceeded|Errno 28\b|(WinError|os error) 112\b"
# The first that fits is the cause: a proxy's refusal is also reported as a failure to connect.
_NETWORK_CAUSES = (
    (
        r"(failed:|error|status) \(?407\b|proxy authentication required|proxy authorization required",
        f"The proxy wants a login, or refused the one given. Enter your user name and password in {_PROXY_OPTIONS}. "
        "If it takes only the Windows login (NTLM or Kerberos), {other_way}.",
    ),
    (
        r"CERTIFICATE_VERIFY_FAILED|SSLCertVerificationError|ssl-verification-failed|invalid peer certificate",
        "The certificate of {server} is not trusted. If your office inspects secure connections, ask for its "
        "certificate file, and import it in Settings > Options > Authentication > Manage Certificates > Authorities, "
        "or name it in the environment variable PIP_CERT.",
    ),
    (
        r"dependencies for SOCKS",
        f"pip cannot use a SOCKS proxy. Choose an HTTP proxy in {_PROXY_OPTIONS}, or {{other_way}}.",
    ),
    (
        r"Tunnel connection failed|unsuccessful tunnel|tunnel error: unsuccessful",
        "The proxy refused the connection to {server}. Ask your IT staff to allow it, or {other_way}.",
    ),
    (
        r"ProxyError|proxy-connection-failed|tunnel error",
        f"The proxy could not be reached. Check its host and port in {_PROXY_OPTIONS}, or {{other_way}}.",
    ),
    (
        r"(HTTP error|client error) \(?40[13]\b|\b40[13] (Client Error|Forbidden|Unauthorized)",
        "Access to {server} was refused. Ask your IT staff to allow it, or {other_way}.",
    ),
    (
        r"NewConnectionError|NameResolutionError|SSLError|timed out|Connection (reset|refused|aborted|broken)"
        r"|connection-(failed|timeout)|dns error|tcp connect error|error sending request",
        f"{{Server}} could not be reached. Check your internet connection and the proxy in {_PROXY_OPTIONS}, "
        "or {other_way}.",
    ),
)


def is_disk_full(lines: list[str]) -> bool:
    return bool(re.search(_DISK_SIGNS, _joined(lines), re.IGNORECASE))


def network_cause(
    lines: list[str], proxy: str, about_certificates: str, server: str = "the package server", other_way: str = _OFFLINE
) -> str:
    """The sentence for a failed connection to `server`, or nothing if the lines show none."""
    host, _, port = proxy.split("://")[-1].rpartition("@")[2].rstrip("/").rpartition(":")
    # A recent pip shows that the fault is the proxy's only by its address.
    text = _joined(lines).replace(f"Connection(host='{host.lower()}', port={port})", " ProxyError")
    for signs, sentence in _NETWORK_CAUSES:
        if re.search(signs, text, re.IGNORECASE):
            note = about_certificates if "certificate" in sentence else ""
            filled = sentence.format(server=server, Server=server[0].upper() + server[1:], other_way=other_way)
            return f"{filled} {note}".strip()
    return ""


def missing_package(lines: list[str]) -> str:
    """The requirement that pip found no wheel for, or nothing."""
    text = _joined(lines)
    absent = re.search(r"No matching distribution found for ([^\s;]+)", text)
    if absent or "ResolutionImpossible" not in text:
        return absent[1] if absent else ""
    return " and ".join(dict.fromkeys(re.findall(r" depends on ([^\s;]+)", text))) or "a package"


def _joined(lines: list[str]) -> str:
    """pip and uv wrap their messages, and uv draws a bar beside them."""
    return " ".join(" ".join(lines).replace("\N{BOX DRAWINGS LIGHT VERTICAL}", " ").split())

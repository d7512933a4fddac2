"""A server's URL, split into the part that may be shown and the credentials that may not."""

import base64
import re
from dataclasses import dataclass, field
from urllib.parse import unquote, urlsplit

from ...core.errors import InputError


def redact(url: str) -> str:
    """Make a server's URL safe to print or store.

    Args:
        url: Any text. One that is no URL, such as `"twin"`, is allowed.

    Returns:
        The text without its credentials, query and fragment.
    """
    # Not `urlsplit`: it reads part of a password with a bare "/" or "#" in it as the host.
    match = re.match(r"\s*[A-Za-z][A-Za-z0-9+.-]*://", url)
    scheme = match.group() if match else ""
    credentials, _, place = url.removeprefix(scheme).rpartition("@")
    if re.search("[?#]", credentials):
        return scheme + "<hidden>"  # the "@" may as well be inside a secret query
    return scheme + re.split("[?#]", place)[0]


@dataclass(frozen=True)
class Address:
    """Where a server is, and the header that lets us in. `secrets` must never be shown."""

    url: str
    """Without credentials or a trailing slash."""
    host: str
    port: int
    path: str
    authorization: str | None = field(repr=False)
    secrets: tuple[str, ...] = field(repr=False)

    def hide_secrets(self, text: str) -> str:
        for secret in self.secrets:
            text = text.replace(secret, "<hidden>")
        return text


def parse_address(url: str) -> Address:
    """Read `http[s]://[USER:PASSWORD@ or KEY@]HOST[:PORT][/PATH]`."""
    if not isinstance(url, str):
        raise InputError(f"backend must be 'twin' or a URL as text, not a {type(url).__name__}.")
    address = _parse(url.strip())
    if address is None:
        advice = " Percent-encode any / ? # [ ] in its credentials." if "@" in url else ""
        raise InputError(
            "backend must be 'twin' or a server's URL with no query, such as http://localhost:8000, "
            f"not {redact(url)!r}.{advice}"
        )
    return address


def _parse(url: str) -> Address | None:
    try:
        parts = urlsplit(url)
        port = {"http": 80, "https": 443}.get(parts.scheme) if parts.port is None else parts.port
        (parts.hostname or "").encode("idna")
    except ValueError:  # its text can quote a password
        return None
    if parts.scheme not in ("http", "https") or not parts.hostname or not port:
        return None
    if "@" in parts.path or re.search(r"[?#\s]", url):
        return None
    user, password = unquote(parts.username or ""), unquote(parts.password or "")
    authorization = None
    secrets: tuple[str, ...] = ()
    if password:
        token = base64.b64encode(f"{user}:{password}".encode()).decode()
        authorization, secrets = f"Basic {token}", (token, parts.password or "", password)
    elif user:
        if not re.fullmatch("[!-~]+", user):
            return None
        authorization, secrets = user, (parts.username or "", user)  # BOPTEST takes its API key bare
    return Address(
        redact(url).rstrip("/"), parts.hostname, port, parts.path.rstrip("/"), authorization, secrets
    )

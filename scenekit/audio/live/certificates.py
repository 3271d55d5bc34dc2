"""Which servers' certificates are trusted.

Cameras ship with a certificate for another name, often expired, and FFmpeg cannot be told to trust
one certificate whatever it says. So such a camera is reached through a tunnel on loopback, which
speaks TLS in FFmpeg's place and checks the certificate of every connection.
"""

import hashlib
import re
import socket
import ssl
import threading
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from select import select

from scenekit.errors import UsageError, cause

TRUST_STORES = (  # FFmpeg's wheel looks only where the machine that built it had one
    "/etc/ssl/certs/ca-certificates.crt",
    "/etc/pki/tls/certs/ca-bundle.crt",
    "/etc/ssl/cert.pem",
)
PEM = r"-----BEGIN CERTIFICATE-----.+?-----END CERTIFICATE-----"
DER_START = b"\x30\x82"
LARGEST_BYTES = 2**22
PIECE_BYTES = 2**16  # more than a TLS record, so that a read leaves nothing for select to miss

Address = tuple[str, int]


def trust_store() -> str | None:
    known = (ssl.get_default_verify_paths().cafile, *TRUST_STORES)
    return next((path for path in known if path and Path(path).is_file()), None)


def pins_of(file: Path | None, fingerprints: Iterable[str]) -> tuple[str, ...]:
    """The SHA-256 fingerprints that the user trusts: those given, and those of a file."""
    in_file = map(_fingerprint, _certificates_in(file)) if file else ()
    given = [fingerprints] if isinstance(fingerprints, str) else fingerprints
    return (*map(_as_digits, given), *in_file)


def fingerprint_at(address: Address, seconds: float) -> str:
    """That of the certificate which a server shows. Nothing is sent to it."""
    with _connected(address, seconds) as link:
        return _fingerprint(link.getpeercert(binary_form=True))


def objection(address: Address, ca_file: str | None, seconds: float) -> str | None:
    """Why the usual check refuses a server's certificate, if it does."""
    context = verifying(ca_file)
    try:
        with socket.create_connection(address, seconds) as link:
            context.wrap_socket(link, server_hostname=address[0]).close()
    except ssl.SSLCertVerificationError as refusal:
        return refusal.verify_message.rstrip(".")
    return None


def verifying(ca_file: str | None) -> ssl.SSLContext:
    """Checks as FFmpeg does. Python's default context is stricter from 3.13 on."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.set_ciphers("DEFAULT")
    with suppress(ssl.SSLError):  # a file that is not PEM vouches only for itself
        context.load_verify_locations(ca_file) if ca_file else context.load_default_certs()
    return context


def tunnel(address: Address, fingerprint: str, seconds: float) -> int:
    """A port on loopback that leads to the server, for as long as this process lives."""
    entrance = socket.create_server(("127.0.0.1", 0))

    def carry(near: socket.socket) -> None:
        with near, suppress(OSError), _connected(address, seconds) as far:
            if _fingerprint(far.getpeercert(binary_form=True)) == fingerprint:
                _pass_between(near, far)

    def accept() -> None:
        while True:
            threading.Thread(target=carry, args=entrance.accept()[:1], daemon=True).start()

    threading.Thread(target=accept, daemon=True).start()
    return int(entrance.getsockname()[1])


def _pass_between(near: socket.socket, far: ssl.SSLSocket) -> None:
    """Until either closes. One thread does both ways, since TLS bears no two at once."""
    patience = far.gettimeout()
    while True:
        for source in select([near, far], [], [])[0]:
            far.setblocking(False)  # what has come may be no data, but a ticket of TLS's own
            try:
                data = source.recv(PIECE_BYTES)
            except ssl.SSLWantReadError:
                continue
            if not data:
                return
            far.settimeout(patience)
            (far if source is near else near).sendall(data)


def _connected(address: Address, seconds: float) -> ssl.SSLSocket:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname = False
    context.verify_mode = ssl.CERT_NONE  # the caller compares the fingerprint
    context.set_ciphers("DEFAULT")  # Python's own list leaves out all that older cameras have
    with socket.create_connection(address, seconds) as link:
        return context.wrap_socket(link, server_hostname=address[0])


def _fingerprint(certificate: bytes | None) -> str:
    return hashlib.sha256(certificate).hexdigest() if certificate else ""


def _as_digits(given: str) -> str:
    """As openssl or a browser shows it."""
    digits = re.sub(r"^.*=|^sha-?256|[\s:-]", "", given.strip().lower())
    if not re.fullmatch(r"[0-9a-f]{64}", digits):
        raise UsageError(
            f"{given!r:.110} is no SHA-256 fingerprint. Give its 64 hexadecimal digits, with or "
            "without colons."
        )
    return digits


def _certificates_in(file: Path) -> list[bytes]:
    try:
        with file.open("rb") as opened:
            content = opened.read(LARGEST_BYTES)
    except OSError as error:
        raise UsageError(
            f"There is no certificate at {file}: {cause(error)}. Check the path."
        ) from error
    if content.startswith(DER_START):
        return [content]
    text = content.replace(b"\0", b"").decode("ascii", "ignore")  # PowerShell saves UTF-16
    with suppress(ValueError):
        if found := [ssl.PEM_cert_to_DER_cert(pem) for pem in re.findall(PEM, text, re.DOTALL)]:
            return found
    raise UsageError(f"{file} holds no certificate. Give a file in PEM or DER form.")

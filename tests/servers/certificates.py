"""A throw-away certificate for TLS on the loopback address."""

import shutil
import subprocess

from tests.servers.processes import Unavailable


def self_signed(folder):
    """The paths of a certificate for 127.0.0.1, which is its own authority, and of its key."""
    if not shutil.which("openssl"):
        raise Unavailable("install openssl")
    certificate, key = folder / "certificate.pem", folder / "key.pem"
    request = "openssl req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=iowatch-test"
    names = ["-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run(
        [*request.split(), *names, "-keyout", key, "-out", certificate], check=True, capture_output=True
    )
    return certificate, key

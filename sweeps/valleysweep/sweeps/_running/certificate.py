"""The TLS credentials of an embedded cluster.

Dask's `Security.temporary` is valid from this second for 365 days. A service that had run for longer, or whose clock
was set back, could not connect to a restarted worker. This key is lost when the process ends, so it needs no dates.
"""

from datetime import UTC, datetime

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from distributed import Security

_VALID_FROM = datetime(2000, 1, 1, tzinfo=UTC)
# RFC 5280 sets this date aside for a certificate that does not expire.
_VALID_UNTIL = datetime(9999, 12, 31, 23, 59, 59, tzinfo=UTC)


def new_credentials() -> Security:
    """One new key and its self-signed certificate, which the scheduler, the workers and the client all use."""
    key = rsa.generate_private_key(public_exponent=65537, key_size=2048)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "valleysweep")])
    unsigned = x509.CertificateBuilder(
        issuer_name=name,
        subject_name=name,
        public_key=key.public_key(),
        serial_number=x509.random_serial_number(),
    )
    signed = unsigned.not_valid_before(_VALID_FROM).not_valid_after(_VALID_UNTIL).sign(key, hashes.SHA256())
    pem = serialization.Encoding.PEM
    certificate = signed.public_bytes(pem).decode()
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()).decode()
    roles = ("client", "scheduler", "worker")
    return Security(
        require_encryption=True,
        tls_ca_file=certificate,
        **{f"tls_{role}_cert": certificate for role in roles},
        **{f"tls_{role}_key": secret for role in roles},
    )

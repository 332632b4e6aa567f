"""A mail server and an HTTPS webhook on loopback. It prints their ports, and notes what comes in `heard`.

Its argument is `starttls`, `smtps` or `plain`. It takes the password in the file `password`, if there is one.
"""

import asyncio
import email
import email.policy
import http.server
import json
import ssl
import sys
import threading
from pathlib import Path

from aiosmtpd.smtp import SMTP, AuthResult, Envelope, LoginPassword, Session

MODE = sys.argv[1]
TLS = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
TLS.load_cert_chain("certificate.pem", "key.pem")
PASSWORD = Path("password")


def note(**fields: object) -> None:
    with open("heard", "a") as heard:
        heard.write(json.dumps(fields) + "\n")


def is_encrypted(server: SMTP) -> bool:
    return server.transport.get_extra_info("ssl_object") is not None


def authenticate(server: SMTP, _: Session, __: Envelope, ___: str, login: LoginPassword) -> AuthResult:
    note(kind="login", tls=is_encrypted(server))
    return AuthResult(success=login.password == PASSWORD.read_bytes(), handled=False)


class Mailboxes:
    async def handle_RCPT(self, _: SMTP, __: Session, envelope: Envelope, address: str, ___: object) -> str:
        if address.startswith("dead"):
            return "550 5.1.1 no such user"
        if address.startswith("full") and not Path("emptied").exists():
            return "452 4.2.2 mailbox full"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server: SMTP, _: Session, envelope: Envelope) -> str:
        mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
        if "Digest:" not in mail["Subject"]:
            note(kind="mail", to=envelope.rcpt_tos, id=mail["Message-ID"], tls=is_encrypted(server))
        return "250 OK"


class Webhook(http.server.BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        has_moved = Path("moved").exists()
        if not has_moved and body["kind"] != "digest":
            note(kind="post", text=body["text"])
        self.send_response(301 if has_moved else 204)
        self.send_header("Location", "/elsewhere")
        self.send_header("Content-Length", "0")
        self.end_headers()


def converse() -> SMTP:
    return SMTP(
        Mailboxes(),
        hostname="localhost",
        tls_context=TLS if MODE == "starttls" else None,
        authenticator=authenticate,
        auth_required=PASSWORD.exists(),
        auth_require_tls=False,
    )


async def serve() -> None:
    webhook = http.server.HTTPServer(("127.0.0.1", 0), Webhook)
    webhook.socket = TLS.wrap_socket(webhook.socket, server_side=True)
    threading.Thread(target=webhook.serve_forever, daemon=True).start()
    loop = asyncio.get_running_loop()
    mail = await loop.create_server(converse, "127.0.0.1", 0, ssl=TLS if MODE == "smtps" else None)
    print(mail.sockets[0].getsockname()[1], webhook.server_port, flush=True)
    await mail.serve_forever()


asyncio.run(serve())

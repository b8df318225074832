"""A real mail server, on loopback."""

import email
import email.policy
from types import SimpleNamespace

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from tests.support import free_port


class MailServer:
    """With a `user`, it takes mail only from them. It gives each address in `answers` that answer."""

    def __init__(self, user=None, password=None):
        self.user = user
        self.password = password
        self.port = free_port()
        self.received = []
        self.answers = {}
        self.settings = (
            f'[mail]\nhost = "127.0.0.1"\nport = {self.port}\nsecurity = "none"\nsender = "sewer@example.org"\n'
        )
        self._controller = Controller(
            self, "127.0.0.1", self.port, server_hostname="localhost", authenticator=self._admit, auth_require_tls=False
        )

    def __enter__(self):
        self._controller.start()
        return self

    def __exit__(self, *_):
        self._controller.stop()

    def _admit(self, _server, _session, _envelope, _mechanism, given):
        return AuthResult(
            success=(given.login.decode(), given.password.decode()) == (self.user, self.password), handled=False
        )

    async def handle_RCPT(self, _server, session, envelope, address, _options):
        if self.user and not session.authenticated:
            return "530 Authentication required"
        if address not in self.answers:
            envelope.rcpt_tos.append(address)
        return self.answers.get(address, "250 OK")

    async def handle_DATA(self, _server, _session, envelope):
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        files = {each.get_filename(): each.get_payload(decode=True) for each in message.iter_attachments()}
        text = message.get_body(("plain", "html")).get_content()
        self.received.append(SimpleNamespace(to=envelope.rcpt_tos, subject=message["Subject"], text=text, files=files))
        return "250 OK"

"""Hands a message to the site's mail server."""

import smtplib
import ssl
from collections.abc import Sequence
from email.headerregistry import Address
from email.message import EmailMessage
from email.utils import formatdate, make_msgid
from mimetypes import guess_type

from pretreat.model.errors import Refused
from pretreat.model.people import Right
from pretreat.model.schema import email_address
from pretreat.model.settings import MailSettings, Settings
from pretreat.site.site import Site

ANSWER_SECONDS = 20


class NotSent(Refused):
    def __init__(self, reason: str, is_final: bool = False) -> None:
        super().__init__(reason)
        self.is_final = is_final


def _one_line(text: str) -> str:
    return " ".join(text.split())


def send(settings: Settings, to: str, subject: str, body: str, files: Sequence[tuple[str, bytes]] = ()) -> None:
    if not (mail := settings.mail):
        raise NotSent("There is no mail server. Enter it under Setup, Mail.", is_final=True)
    message = EmailMessage()
    message["From"] = Address(_one_line(settings.name), addr_spec=mail.sender)
    message["To"] = email_address(to)
    message["Subject"] = _one_line(subject)
    message["Date"] = formatdate()
    message["Message-ID"] = make_msgid(domain=mail.sender.partition("@")[2])
    message.set_content(body)
    for name, data in files:
        main, _, sub = (guess_type(name)[0] or "application/octet-stream").partition("/")
        message.add_attachment(data, maintype=main, subtype=sub, filename=_one_line(name))
    try:
        _hand_over(mail, message)
    except smtplib.SMTPRecipientsRefused as error:
        [(code, words)] = error.recipients.values()
        raise _answered(code, words) from None
    except smtplib.SMTPResponseException as error:
        raise _answered(error.smtp_code, error.smtp_error) from None
    except (OSError, UnicodeError) as error:
        reason = getattr(error, "strerror", None) or str(error)
        raise NotSent(f"The mail server at {mail.host}, port {mail.port}, could not be used: {reason}") from None


def _answered(code: int, words: bytes | str) -> NotSent:
    text = words.decode(errors="replace") if isinstance(words, bytes) else words
    return NotSent(f"The mail server answered {code} {_one_line(text)[:200]}", is_final=code >= 500)


def _hand_over(mail: MailSettings, message: EmailMessage) -> None:
    tls = ssl.create_default_context()
    server = (
        smtplib.SMTP_SSL(mail.host, mail.port, timeout=ANSWER_SECONDS, context=tls)
        if mail.security == "ssl"
        else smtplib.SMTP(mail.host, mail.port, timeout=ANSWER_SECONDS)
    )
    try:
        if mail.security == "starttls":
            server.starttls(context=tls)
        if mail.user:
            server.login(mail.user, mail.password)
        server.send_message(message)
    finally:
        server.close()  # an error in saying goodbye would have a message that was taken sent again


def send_test(site: Site, to: str) -> None:
    site.require(Right.ADMINISTER)
    send(site.settings, to, "Test of pretreat's mail", f"This is a test from {site.settings.name}. Nothing is wrong.")

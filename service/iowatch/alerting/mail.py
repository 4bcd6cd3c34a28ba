"""A notice as a plain-text e-mail."""

import smtplib
from datetime import datetime, tzinfo
from email.header import Header
from email.mime.text import MIMEText
from email.utils import format_datetime

from iowatch.alerting.channel import TIMEOUT_S, Channel, Undelivered
from iowatch.alerting.outbox import Notice
from iowatch.alerting.records import Happening
from iowatch.plant.routes import EmailRoute
from iowatch.times import spoken_time, to_ms

MAX_SUBJECT_CHARS = 200

# What is worth an e-mail: how its subject starts, and its first line.
_OPENINGS: dict[Happening, tuple[str, str]] = {
    "raised": ("", "This alert awaits a response."),
    "severity_raised": ("Worse: ", "This alert's severity has risen, so it needs a new acknowledgement."),
    "unshelved": ("Unshelved: ", "This alert is off the shelf and still firing, so it awaits a response."),
    "escalated": ("Escalated: ", "Nobody has responded to this alert in the time allowed."),
    "resolved": ("Resolved: ", "This alert has resolved."),
}


class Mail(Channel):
    def __init__(self, route: EmailRoute, console_url: str, zone: tzinfo) -> None:
        super().__init__(route, console_url)
        self._route, self._zone = route, zone
        if not f"{route.user}{self.secret}".isascii():
            raise self.fault("an SMTP user and password must be ASCII")

    def deliver(self, notice: Notice, previous: Notice | None) -> str | None:
        if notice.reason not in _OPENINGS:
            return None
        route = self._route
        try:
            with self._connect() as server:
                if route.tls == "starttls":
                    server.starttls(context=self.tls)
                if route.user:
                    server.login(route.user, self.secret)
                refused = server.send_message(self._message(notice), route.sender, route.to)
        except OSError as error:
            raise Undelivered(f"SMTP: {error}") from None
        # To try again for some would repeat it to the rest.
        taken = ", ".join(address for address in route.to if address not in refused)
        return f"by e-mail to {taken}" + f"; the server refused {', '.join(refused)}" * bool(refused)

    def _connect(self) -> smtplib.SMTP:
        route = self._route
        if route.tls == "implicit":
            return smtplib.SMTP_SSL(route.host, route.port, timeout=TIMEOUT_S, context=self.tls)
        return smtplib.SMTP(route.host, route.port, timeout=TIMEOUT_S)

    def _message(self, notice: Notice) -> MIMEText:
        alert, (prefix, opening) = notice.alert, _OPENINGS[notice.reason]
        facts = {
            "Action": alert.action if alert.state == "firing" else None,
            "Plant": notice.plant,
            "Unit": alert.unit,
            "Item": alert.item,
            "Severity": alert.severity,
            "Start": self._when(alert.start),
            "End": self._when(alert.end),
            "Respond by": self._when(alert.handling.respond_by),
            "Console": self.link(notice),
        }
        lines = [opening, "", alert.summary, "", *(f"{name}: {fact}" for name, fact in facts.items() if fact)]
        message = MIMEText("\n".join(lines) + "\n", "plain", "utf-8")
        subject = " ".join(f"{prefix}[{alert.severity}] {alert.summary}".split())
        if len(subject) > MAX_SUBJECT_CHARS:
            # At a space, so that no figure loses its last digits.
            subject = subject[:MAX_SUBJECT_CHARS].rpartition(" ")[0] + " …"
        # Left bare, a name such as "=?utf-8?q?…?=" would be decoded by the reader's program.
        is_plain = subject.isascii() and subject.isprintable() and "=?" not in subject
        message["Subject"] = Header(subject, "us-ascii" if is_plain else "utf-8", header_name="Subject")  # type: ignore[assignment]
        domain = self._route.sender.partition("@")[2]
        message["From"], message["To"] = self._route.sender, ", ".join(self._route.to)
        message["Date"] = format_datetime(notice.time)
        message["Message-ID"], message["References"] = f"<{notice.id}@{domain}>", f"<{alert.id}@{domain}>"
        message["Auto-Submitted"] = "auto-generated"
        return message

    def _when(self, moment: datetime | None) -> str | None:
        return spoken_time(to_ms(moment), self._zone) if moment else None

"""Who a callback is working for, and on what."""

from dataclasses import dataclass, replace

import flask

from labeling import access

from .sources import Subject, open_subject

ENVIRON_KEY = "eutely.visit"


@dataclass(frozen=True)
class Visit:
    """Made only from an address whose subject the user has been allowed to open."""

    user: access.Visitor
    kind: str
    key: str
    subject: Subject

    def reopened(self) -> "Visit":
        return replace(self, subject=open_subject(self.user, self.kind, self.key))


def current_visit() -> Visit:
    visit: Visit = flask.request.environ[ENVIRON_KEY]
    return visit

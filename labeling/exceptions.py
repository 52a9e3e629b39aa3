"""Refusals that services raise. Each message is written for the user: the cause, then the cure."""

from eutely.engine import EutelyError


class Refusal(EutelyError):
    status = 400
    default_message = "This cannot be done."

    def __init__(self, message: str = "") -> None:
        super().__init__(message or self.default_message)


class InvalidInput(Refusal):
    pass


class SignInRequired(Refusal):
    status = 401
    default_message = "Sign in to do this."


class NotAllowed(Refusal):
    """The user can see the object, but their role does not allow the action."""

    status = 403
    default_message = "Your role does not allow this. Ask the atlas's owner."


class NotFound(Refusal):
    """Also raised for what is private, so that its existence does not leak."""

    status = 404
    default_message = "There is nothing at this address, or it is private to someone else."


class WrongState(Refusal):
    """The action does not apply to the object as it is now."""

    status = 409


class TooLarge(Refusal):
    status = 413


class QuotaExceeded(TooLarge):
    pass


class TooManyRequests(Refusal):
    status = 429

    def __init__(self, message: str, retry_after: int) -> None:
        super().__init__(message)
        self.retry_after = retry_after  # seconds


class StorageFailed(Refusal):
    status = 507
    default_message = (
        "The site could not store the file, so nothing was changed. Try again in a moment, and "
        "tell the site's administrator if it happens again: the disk may be full."
    )


class FileDamaged(Refusal):
    status = 409
    default_message = (
        "A stored file is missing or damaged. Ask the site's administrator to run `eutely verify` "
        "and restore it from a backup."
    )

"""Refusals that services raise. Each message is written for the user: the cause, then the cure."""

from labeling.engine.errors import EutelyError


class Refusal(EutelyError):
    status = 400
    code = "refused"
    default_message = "This cannot be done."

    def __init__(self, message: str = "") -> None:
        super().__init__(message or self.default_message)


class InvalidInput(Refusal):
    code = "invalid"


class SignInRequired(Refusal):
    status = 401
    code = "sign_in_required"
    default_message = "Sign in to do this."


class NotAllowed(Refusal):
    """The user can see the object, but their role does not allow the action."""

    status = 403
    code = "not_allowed"
    default_message = "Your role does not allow this. Ask the context's owner."


class NotFound(Refusal):
    """Also raised for what is private, so that its existence does not leak."""

    status = 404
    code = "not_found"
    default_message = "There is nothing at this address, or it is private to someone else."


class WrongState(Refusal):
    """The action does not apply to the object as it is now."""

    status = 409
    code = "wrong_state"


class TooLarge(Refusal):
    status = 413
    code = "too_large"


class QuotaExceeded(TooLarge):
    code = "quota_exceeded"


class TooManyRequests(Refusal):
    status = 429
    code = "too_many_requests"


class StorageFailed(Refusal):
    status = 507
    code = "storage_failed"
    default_message = (
        "The site could not store the file, so nothing was changed. Try again in a moment, and "
        "tell the site's administrator if it happens again: the disk may be full."
    )


def status_of(error: EutelyError) -> int:
    """Refusals from the engine and the readers are all about the user's input."""
    return error.status if isinstance(error, Refusal) else InvalidInput.status

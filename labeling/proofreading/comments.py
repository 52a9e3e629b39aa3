"""Comments pinned to ROIs. They are for the owner and the lab, and change no name."""

from urllib.parse import urlencode

from labeling import access
from labeling.exceptions import InvalidInput, NotAllowed, WrongState
from labeling.models import Recording, RoiComment
from labeling.services.rois import rois_of
from labeling.services.telling import tell, who_worked_on

from .edits import annotation_with
from .history import editing

MAX_COMMENT_LENGTH = 1000
MOST_COMMENTS = 2000  # on a recording; the viewer is sent them all


def comments_of(recording: Recording) -> dict[int, list[RoiComment]]:
    """By each ROI's place. Those of a deleted ROI come back with it."""
    places, found = rois_of(recording).places, dict[int, list[RoiComment]]()
    for comment in recording.comments.select_related("author"):
        if comment.roi in places:
            found.setdefault(places[comment.roi], []).append(comment)
    return found


def add_comment(*, user: access.Visitor, recording: Recording, roi: int, text: str) -> RoiComment:
    with editing(recording, user):
        roi_id = annotation_with(recording, roi).id_of(roi)
        text = "".join(c for c in text if c.isprintable() or c.isspace()).strip()
        if not 0 < len(text) <= MAX_COMMENT_LENGTH:
            raise InvalidInput(f"A comment needs 1 to {MAX_COMMENT_LENGTH:,} characters.")
        if recording.comments.count() >= MOST_COMMENTS:
            raise WrongState(f"A recording takes {MOST_COMMENTS:,} comments. Delete some first.")
        slot = rois_of(recording).slots[roi]
        tell(
            recording,
            [recording.owner_id, *who_worked_on(recording)],
            f"{user} commented on ROI {roi_id} of “{recording}”.",
            but=user.pk,
            path=f"{recording.get_absolute_url()}#{urlencode({'roi': roi_id})}"[:255],
            topic=f"comments:{recording.pk}",
            of_many=f"new comments on “{recording}”, the last by {user}.",
        )
        return recording.comments.create(roi=slot, author=access.signed_in(user), text=text)


def may_delete(user_id: int | None, comment: RoiComment) -> bool:
    return user_id in (comment.author_id, comment.recording.owner_id)


def delete_comment(*, user: access.Visitor, recording: Recording, comment_id: int) -> None:
    access.require_proofreader(user, recording)
    comment = access.get_one(recording.comments.all(), pk=comment_id)
    if not may_delete(user.pk, comment):
        raise NotAllowed("Only its author or the recording's owner can delete a comment.")
    comment.delete()

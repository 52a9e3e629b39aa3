from django.db import models

from .recording import Recording


class Attachment(models.Model):
    """A further file of a recording, and as private. None holds a name of the recording's."""

    class Kind(models.TextChoices):
        LINKS = "links"  # of the recording itself, if it is a movie
        MOVIE = "movie"  # another recording of the same animal, as it was uploaded
        MOVIE_LINKS = "movie-links"
        MOVIE_TABLE = "movie-table"
        TRACKED = "tracked"  # a movie's tracks with their light and doubt, as corrected
        MATCHES = "matches"  # of the movie's ROIs to the recording's
        TRACES = "traces"  # as they were uploaded
        STIMULI = "stimuli"
        JOINED = "joined"  # the traces by ROI: the movie's if there is one, or else the recording's

    recording = models.ForeignKey(Recording, on_delete=models.CASCADE, related_name="attachments")
    kind = models.CharField(max_length=16)
    filename = models.CharField(max_length=255, blank=True)
    file = models.FileField(max_length=255)
    checksum = models.CharField(max_length=64)
    size = models.PositiveBigIntegerField()
    details = models.JSONField(default=dict, blank=True, help_text="What was asked and answered.")
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["recording", "kind"], name="one_attachment_of_a_kind")
        ]

    def __str__(self) -> str:
        return f"{self.kind} of recording {self.recording_id}"

    @property
    def stored(self) -> tuple[str, str, int]:
        """As `services.loading` takes it."""
        return str(self.file), self.checksum, self.size

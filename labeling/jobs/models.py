"""The job table, and the workers that serve it."""

from datetime import datetime, timedelta

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils import timezone


class Lane(models.TextChoices):
    INTERACTIVE = "interactive"  # a person is waiting: always first
    NORMAL = "normal"  # users take turns
    BACKGROUND = "background"  # takes turns too, but never occupies the last worker


class Job(models.Model):
    class State(models.TextChoices):
        QUEUED = "queued"
        RUNNING = "running"
        DONE = "done"
        FAILED = "failed"
        CANCELLED = "cancelled"

    task = models.CharField(max_length=100)
    arguments = models.JSONField(default=dict)
    user = models.ForeignKey(
        settings.AUTH_USER_MODEL, null=True, on_delete=models.SET_NULL, related_name="+"
    )
    subject = models.CharField(max_length=100, blank=True, db_index=True)

    lane = models.CharField(max_length=12, choices=Lane, default=Lane.NORMAL)
    turn = models.BigIntegerField(default=0)
    serial_key = models.CharField(max_length=100, blank=True)
    background_slot = models.PositiveSmallIntegerField(null=True)
    not_before = models.DateTimeField(default=timezone.now)

    state = models.CharField(max_length=10, choices=State, default=State.QUEUED)
    attempts = models.PositiveSmallIntegerField(default=0)
    worker = models.CharField(max_length=300, blank=True)
    heartbeat_at = models.DateTimeField(null=True)
    cancel_requested = models.BooleanField(default=False)
    progress = models.FloatField(default=0)
    message = models.CharField(max_length=200, blank=True)
    error = models.TextField(blank=True)

    created_at = models.DateTimeField(default=timezone.now)
    started_at = models.DateTimeField(null=True)
    finished_at = models.DateTimeField(null=True)

    class Meta:
        indexes = [models.Index(fields=["state", "lane", "turn"], name="job_queue_order")]
        constraints = [
            models.UniqueConstraint(
                fields=["serial_key"],
                condition=Q(state="running") & ~Q(serial_key=""),
                name="one_running_job_per_serial_key",
            ),
            models.UniqueConstraint(
                fields=["background_slot"],
                condition=Q(state="running"),
                name="one_running_job_per_background_slot",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.task} #{self.pk}"

    @property
    def is_active(self) -> bool:
        return self.state in (self.State.QUEUED, self.State.RUNNING)

    def while_unchanged(self) -> models.QuerySet["Job"]:
        """This row, unless another process has moved it on: the base of every state change."""
        return Job.objects.filter(pk=self.pk, state=self.state, started_at=self.started_at)


class Worker(models.Model):
    """A worker process that is ready for jobs."""

    name = models.CharField(max_length=300, primary_key=True)
    heartbeat_at = models.DateTimeField()

    def __str__(self) -> str:
        return self.name

    @classmethod
    def alive(cls) -> models.QuerySet["Worker"]:
        return cls.objects.filter(heartbeat_at__gte=silent_since())


def silent_since() -> datetime:
    """Workers and jobs with no heartbeat after this moment are taken for dead."""
    return timezone.now() - timedelta(seconds=settings.EUTELY_WORKER_SILENCE_SECONDS)

"""Which job runs next."""

import threading

import pytest
from django.db import connection, transaction
from django.utils import timezone
from django_q.models import OrmQ

from labeling import jobs
from labeling.jobs import outcomes
from labeling.jobs.models import Job, Lane, Worker
from labeling.jobs.queue import claim_next

pytestmark = pytest.mark.django_db


@jobs.task("tests.nothing")
def nothing(progress, **arguments):
    pass


def add(user=None, **options):
    return jobs.enqueue("tests.nothing", user=user, **options)


def finish(count):
    order = []
    while len(order) < count and (job := claim_next("one")):
        outcomes.succeed(job)
        order.append(job)
    return order


def with_workers(count):
    for number in range(count):
        Worker.objects.create(name=f"elsewhere:{number}", heartbeat_at=timezone.now())


def test_a_newcomer_waits_for_one_job_of_a_batch_at_most(owner, outsider):
    batch = [add(owner) for _ in range(30)]
    finish(10)
    single = add(outsider)
    assert jobs.jobs_ahead(single) == 1
    assert finish(3) == [batch[10], single, batch[11]]


def test_two_batches_take_turns(owner, outsider):
    for user in (owner, outsider):
        for _ in range(4):
            add(user)
    assert [job.user for job in finish(8)] == [owner, outsider] * 4


def test_a_person_who_is_waiting_goes_before_their_own_batch(owner):
    for _ in range(5):
        add(owner)
    rerun = add(owner, lane=Lane.INTERACTIVE)
    assert jobs.jobs_ahead(rerun) == 0
    assert finish(1) == [rerun]


def test_a_batch_does_not_starve_background_work(owner):
    for _ in range(20):
        add(owner)
    update = add(owner, lane=Lane.BACKGROUND)
    assert update in finish(2)


def test_a_backlog_of_rebuilds_does_not_delay_an_upload(owner, outsider):
    for _ in range(20):
        add(owner, lane=Lane.BACKGROUND)
    finish(5)
    upload = add(outsider)
    assert upload in finish(2)


@pytest.mark.parametrize(("workers", "rebuilds"), [(1, 1), (2, 1), (4, 3)])
def test_rebuilds_leave_one_worker_free(owner, workers, rebuilds):
    with_workers(workers)
    for _ in range(6):
        add(owner, lane=Lane.BACKGROUND)
    assert sum(claim_next(f"worker {n}") is not None for n in range(6)) == rebuilds
    upload = add(owner)
    assert claim_next("the free one") == upload


def test_jobs_of_one_serial_key_run_one_at_a_time_and_in_order(owner, outsider):
    add(owner)
    first, second = add(owner, serial_key="context:1"), add(outsider, serial_key="context:1")
    claim_next("a")
    running = claim_next("b")
    assert running == first
    assert claim_next("c") is None
    outcomes.succeed(running)
    assert claim_next("c") == second


def test_once_joins_a_waiting_job_but_not_a_running_one():
    first = jobs.enqueue("tests.nothing", {"n": 1}, once=True)
    assert jobs.enqueue("tests.nothing", {"n": 1}, once=True) == first
    assert jobs.enqueue("tests.nothing", {"n": 2}, once=True) != first
    assert claim_next("one") == first
    assert jobs.enqueue("tests.nothing", {"n": 1}, once=True) != first


def test_an_unknown_task_is_refused_where_it_is_queued():
    with pytest.raises(LookupError, match="no-such-task"):
        jobs.enqueue("no-such-task")


@pytest.mark.django_db(transaction=True)
def test_workers_hear_of_a_job_only_when_it_commits():
    with pytest.raises(RuntimeError), transaction.atomic():
        add()
        raise RuntimeError
    assert (Job.objects.count(), OrmQ.objects.count()) == (0, 0)
    with transaction.atomic():
        add()
        assert OrmQ.objects.count() == 0
    assert OrmQ.objects.count() == 1


@pytest.mark.django_db(transaction=True)
def test_rival_workers_never_share_a_job_or_a_serial_key():
    expected = {add().pk for _ in range(30)} | {add(serial_key="context:1").pk}
    add(serial_key="context:1")
    claimed, start = [], threading.Barrier(4)

    def take_all(name):
        start.wait()
        while job := claim_next(name):
            claimed.append(job.pk)
        connection.close()

    threads = [threading.Thread(target=take_all, args=[f"worker {n}"]) for n in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert sorted(claimed) == sorted(expected)

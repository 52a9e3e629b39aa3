from labeling.jobs import worker


def test_a_swollen_worker_leaves_only_once_it_has_been_idle(db, monkeypatch):
    monkeypatch.setattr(worker, "PATIENCE", 0.0)
    monkeypatch.setattr(worker.Conf, "MAX_RSS", 1)
    wake_ups = worker.WakeUps()
    wake_ups.last_job -= 2 * worker.LINGER
    wake_ups.put({"result": False, "success": True})
    assert wake_ups.get() == "STOP"
    wake_ups.put({"result": True, "success": True})
    assert wake_ups.get() != "STOP"
    wake_ups.last_job -= 2 * worker.LINGER
    monkeypatch.setattr(worker.Conf, "MAX_RSS", 1e15)
    assert wake_ups.get() != "STOP"

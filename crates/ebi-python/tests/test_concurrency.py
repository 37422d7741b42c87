"""Ctrl-C, the GIL, progress, and other processes."""

import _thread
import io
import multiprocessing
import pickle
import sys
import threading

import numpy as np
import pytest
from distributed import Client, LocalCluster

import ebi


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.sampling = threading.Event()

    def isatty(self):
        return True

    def write(self, text):
        if "burning in" in text:
            self.sampling.set()
        return super().write(text)


def test_another_thread_sees_progress_and_interrupts_an_endless_run(y, monkeypatch):
    terminal = Terminal()
    monkeypatch.setattr(sys, "stderr", terminal)

    def interrupt():
        terminal.sampling.wait(60)
        _thread.interrupt_main()

    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        ebi.infer(y, prior="edges", burn_in=10**9, threads=1)
    assert terminal.sampling.is_set()
    assert terminal.getvalue().endswith(" \r")


def test_quiet_shows_nothing(y, quick, monkeypatch):
    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setattr("ebi._messages.ProgressLine.REDRAW_SECONDS", 0)
    ebi.infer(y, quiet=True, **quick)
    assert sys.stderr.getvalue() == ""
    ebi.infer(y, **quick)
    assert "[" in sys.stderr.getvalue()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks by default")
def test_a_forked_process_can_infer_after_its_parent(y, result, assert_same):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_same(pool.apply_async(ebi.infer, (y,)).get(timeout=120), result)


def test_workers_return_the_serial_results(y, assert_same):
    options = ebi.Options(threads=1, sum={"all": np.s_[:]})
    assert pickle.loads(pickle.dumps(options)) == options
    scenes = [y, 2 * y[:6]]
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster,
        Client(cluster) as client,
    ):
        results = client.gather(client.map(ebi.infer, scenes, **options))
    for scene, result in zip(scenes, results, strict=True):
        assert_same(result, ebi.infer(scene, **options))

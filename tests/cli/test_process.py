"""Ctrl-C wherever it lands, and standard streams that take nothing."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import lsis_cli
from lsis_cli.experiments.result import read_result

RUN = "run small.yaml --workers 1"
PRELUDE = """\
import ctypes, os, signal, sys, threading, time
signal.signal(signal.SIGINT, signal.default_int_handler)
press = lambda *_: os.kill(os.getpid(), signal.SIGINT)

def on_import(module, action):
    sys.addaudithook(lambda event, given: event == "import" and given[0] == module and action())

def hidden(error):
    try:
        press()
        time.sleep(60)
    except KeyboardInterrupt:
        raise error

def in_each_block(action):
    from lsis_cli.montecarlo.workers import Workers
    real = Workers.map
    Workers.map = lambda self, work, items: real(self, lambda i: [action(self), work(i)][1], items)
"""
PLACES = {
    "the first imports": "on_import('typer', press)",
    "an extension's import": "on_import('numpy', lambda: hidden(ImportError()))",
    "a kernel": "in_each_block(lambda _: hidden(SystemError()))",
    "a callback from C": "in_each_block(lambda _: ctypes.CFUNCTYPE(None)(press)())",
    "a stuck thread": "sys.argv[-1] = '2'; once = threading.Lock(); in_each_block("
    "lambda pool: pool.executor and (once.acquire(False) and press(), time.sleep(600)))",
    "a write": "os.fsync = press",
}


@pytest.mark.parametrize("place", PLACES)
def test_ctrl_c_gives_one_line_and_130(folder, place):
    program = f"{PRELUDE}\n{PLACES[place]}\nfrom lsis_cli.cli.app import main\nmain()"
    command = [sys.executable, "-c", program, *RUN.split()]
    done = subprocess.run(command, capture_output=True, text=True, timeout=200)
    lines = [line for line in done.stderr.splitlines() if not line.startswith("Compiling")]
    assert (done.returncode, done.stdout, len(lines)) == (130, "", 1), done.stderr
    assert lines[0].startswith("Interrupted.")
    assert not [path for path in folder.glob("results/**/*") if path.is_file()]


@pytest.mark.parametrize("instead", [None, SystemError])
def test_ctrl_c_that_a_function_hides_still_reaches_the_caller(instead):
    def function(normals):
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            if instead:
                raise instead from None
        return normals[0]

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            lsis_cli.estimate(function, 1, paths=100)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert lsis_cli.estimate(lambda normals: normals[0], 1, paths=100).stderr


def in_a_shell(words, **streams):
    command = f'"{sys.executable}" -m lsis_cli {words}'
    return subprocess.run(command, shell=True, stderr=subprocess.PIPE, text=True, **streams)


needs_a_full_device = pytest.mark.skipif(not Path("/dev/full").exists(), reason="No /dev/full.")


@needs_a_full_device
@pytest.mark.parametrize("words", ["--help >/dev/full", "--version >&-", "init >/dev/full"])
def test_output_that_is_lost_gives_one_line_and_1(folder, words):
    done = in_a_shell(words)
    assert done.returncode == 1 and len(done.stderr.splitlines()) == 1
    assert "Cannot write to standard output" in done.stderr


def test_a_broken_pipe_stops_no_job(folder):
    (folder / "other.yaml").write_text((folder / "small.yaml").read_text())
    reader, writer = os.pipe()
    os.close(reader)
    done = in_a_shell(f"{RUN} other.yaml", stdout=writer)
    os.close(writer)
    assert done.returncode == 1 and done.stderr.endswith("standard output: Broken pipe.\n")
    assert read_result(folder / "results/other.json").succeeded


@needs_a_full_device
def test_lost_messages_change_no_exit_code(folder):
    done = in_a_shell(f"{RUN} 2>/dev/full", stdout=subprocess.PIPE)
    assert done.returncode == 0 and "Variance ratios" in done.stdout
    assert in_a_shell("run small.yaml --workers many 2>&-").returncode == 2

#!/usr/bin/env python3
"""The cost of sendmsg and recvmsg under the ci profile: sockets.py BUILD_DIR

Whatever is compared runs interleaved, and each figure is a median.
"""

import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

ROUNDS = 9
PAIRS, MESSAGES, MEBIBYTES = 10000, 5000, 32


def verdict(is_met, target):
    return f"(target {target}: {'met' if is_met else 'MISSED'})"


class Sockets:
    def __init__(self, build, folder):
        self.sandbox, self.traffic, floor = (
            shutil.copy(build / name, folder) for name in ("sandbox-run", "bench/traffic", "bench/floor")
        )
        self.idle_listener = [floor, "--listen"]
        self.ci = [self.sandbox, "--profile", "ci", "--"]
        self.options = {"cwd": folder, "env": {"PATH": "/usr/bin:/bin", "PWD": str(folder)}, "text": True}

    def seconds(self, *runs):
        """Each run is a launcher and the words for the traffic program."""

        def once(launcher, *words):
            command = [*launcher, self.traffic, *map(str, words)]
            return float(subprocess.check_output(command, stdin=subprocess.DEVNULL, **self.options))

        return [median(column) for column in zip(*([once(*run) for run in runs] for _ in range(ROUNDS)))]

    def receives_without_monitor(self):
        ours, theirs = socket.socketpair()
        script = "import socket; print(flush=True); s = socket.socket(fileno=0); s.recv(1); s.recvmsg(1, 64)"
        command = [self.sandbox, "-p", "stdio rpath recvfd", sys.executable, "-ISc", script]
        with ours, theirs, subprocess.Popen(command, stdin=theirs, stdout=subprocess.PIPE, **self.options) as process:
            process.stdout.readline()
            os.kill(int(Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text()), signal.SIGKILL)
            ours.send(b"ab")
            return process.wait() == 0

    def report(self):
        stays = self.receives_without_monitor()
        print(f"  recvmsg under recvfd {'stays in' if stays else 'leaves'} the kernel {verdict(stays, 'stays')}")
        for threads, label in ((1, "one thread"), (2, "two threads")):
            bare, ci = self.seconds(([], "pairs", PAIRS, threads), (self.ci, "pairs", PAIRS, threads))
            print(
                f"  1 KiB sendmsg and recvmsg, {label}: {bare / PAIRS * 1e6:.1f} µs bare,",
                f"{ci / PAIRS * 1e6:.1f} under ci, {ci / bare:.2f} times {verdict(ci / bare <= 4, '4')}",
            )
            launchers = ([], self.ci, self.idle_listener)
            bare, ci, idle = self.seconds(*((launcher, "stream", MESSAGES, threads) for launcher in launchers))
            print(
                f"  64 KiB messages, {label}: {MESSAGES / 16 / bare:.0f} MiB/s bare,",
                f"{bare / ci:.2f} of that under ci {verdict(bare / ci >= 0.8, '0.8')},",
                f"{bare / idle:.2f} under a listener that looks at nothing",
            )
        small, large = self.seconds(*((self.ci, "bulk", size, 2) for size in (MEBIBYTES, 10 * MEBIBYTES)))
        print(
            f"  sends that the monitor makes: {MEBIBYTES} MiB in {small:.3f} s,",
            f"ten times as much in {large / small:.1f} times as long {verdict(large / small < 12, 'about 10')}",
        )


def main(build):
    with tempfile.TemporaryDirectory(dir="/var/tmp", prefix="sandbox-run-bench.") as folder:
        Sockets(Path(build).resolve(), Path(folder)).report()


if __name__ == "__main__":
    main(sys.argv[1])

#!/usr/bin/env python3
"""The cost of libpledge: library.py BUILD_DIR

Whatever is compared runs interleaved, and each figure is a median.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

ROUNDS, FORKS = 21, 100000


def verdict(is_met, target):
    return f"(target {target}: {'met' if is_met else 'MISSED'})"


def monitors():
    found = set()
    for name in Path("/proc").glob("[0-9]*/comm"):
        try:
            if name.read_text() == "libpledge\n":
                found.add(name.parent)
        except OSError:
            continue
    return found


class Library:
    def __init__(self, build, folder):
        self.pledger = build / "bench/pledger"
        self.launcher = [build / "sandbox-run", "-p", "stdio rpath wpath", "--"]
        self.options = {"cwd": folder, "text": True}
        (folder / "file").touch()

    def seconds(self, *runs, launcher=()):
        def once(words):
            return float(subprocess.check_output([*launcher, self.pledger, *words.split()], **self.options))

        return [median(column) for column in zip(*([once(run) for run in runs] for _ in range(ROUNDS)))]

    def server_growth(self):
        """The monitor's private memory after the first hundredth of the forks and at the end, and the time of each."""
        others, sizes = monitors(), []
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen([self.pledger, "server", str(FORKS)], bufsize=1, **pipes, **self.options) as server:
            for _ in range(2):
                server.stdout.readline()
                if not sizes:
                    (monitor,) = monitors() - others
                sizes.append(int(re.search(r"RssAnon:\s+(\d+)", (monitor / "status").read_text())[1]))
                print(file=server.stdin)
            return *sizes, float(server.stdout.read())

    def report(self):
        print("\nlibpledge", flush=True)
        plain, *confined = self.seconds("stdio filter", "stdio pledged", "stdio veiled")
        for label, time in zip(("pledged", "veiled too"), confined):
            print(
                f"  read, write, getppid and fstat, {label}: {time * 1e9:.0f} ns each,",
                f"{time / plain - 1:+.1%} on an allow-all filter {verdict(time / plain <= 1.03, '3%')}",
            )
        for size, time in zip((0, 256), self.seconds("first 0", "first 256")):
            print(f"  first call, with {size} MiB in use: {time * 1e3:.2f} ms {verdict(time < 5e-3, '5')}")
        for call, time in zip(("pledge", "unveil"), self.seconds("later pledge", "later unveil")):
            print(f"  a later {call}: {time * 1e3:.3f} ms {verdict(time < 2e-4, '0.2')}")
        for label, launcher in (("", ()), (" under sandbox-run", self.launcher)):
            times = self.seconds("open plain", "open pledged", "open veiled", launcher=launcher)
            plain, pledged, veiled = (time * 1e6 for time in times)
            print(f"  open and close{label}: {plain:.1f} µs plain, {pledged:.1f} pledged, {veiled:.1f} veiled")
        early, late, time = self.server_growth()
        print(
            f"  {FORKS} forks that pledge, {time * 1e6:.0f} µs each: the monitor goes from {early} KiB to {late}",
            verdict(late <= early, "no growth"),
        )


def main(build):
    with tempfile.TemporaryDirectory(dir="/var/tmp", prefix="sandbox-run-bench.") as folder:
        Library(Path(build).resolve(), Path(folder)).report()


if __name__ == "__main__":
    main(sys.argv[1])

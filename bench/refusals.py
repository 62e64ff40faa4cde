#!/usr/bin/env python3
"""The cost of -v and --log: refusals.py BUILD_DIR

Whatever is compared runs interleaved, and each figure is a median.
"""

import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

ROUNDS, SOURCES, REFUSALS = 5, 10, 100_000
HEADERS = "".join(f"#include <{name}.h>\n" for name in ("stdio", "stdlib", "string", "unistd", "signal", "pthread"))
# Each name is new, and could be made outside. The monitor is this process's parent, and is measured while it waits.
FLOOD = f"""
import os, sys
for n in range({REFUSALS}):
    try: os.mkdir(f"closed/{{n % 1000}}/{{'x' * 100}}{{n}}")
    except OSError: pass
print(os.getppid(), flush=True)
sys.stdin.read()
"""


def verdict(is_met, target):
    return f"(target {target}: {'met' if is_met else 'MISSED'})"


class Refusals:
    def __init__(self, build, folder):
        self.sandbox, self.folder = shutil.copy(build / "sandbox-run", folder), folder
        self.options = {"cwd": folder, "env": {"PATH": "/usr/bin:/bin"}, "text": True, "stderr": subprocess.DEVNULL}

    def build_seconds(self, launcher):
        start = time.perf_counter()
        subprocess.run([*launcher, "make", "-sB"], check=True, stdin=subprocess.DEVNULL, **self.options)
        return time.perf_counter() - start

    def report_build(self):
        for index in range(SOURCES):
            name = "main" if index == 0 else f"f{index}"
            (self.folder / f"{index}.c").write_text(f'{HEADERS}int {name}(void) {{ return puts("{index}"); }}\n')
        objects = " ".join(f"{index}.o" for index in range(SOURCES))
        (self.folder / "Makefile").write_text(f"program: {objects}\n\tcc -o $@ $^\n")
        for view in ("auto", "off"):
            confined = [self.sandbox, "--profile", "toolchain", "-u", ".:rwxc", "--view", view]
            rounds = [[self.build_seconds(run) for run in ([], confined, [*confined, "-v"])] for _ in range(ROUNDS)]
            of_bare, of_confined = (median(times[2] / times[index] for times in rounds) for index in (0, 1))
            print(
                f"  a C build with -v, --view {view}: {of_confined:.2f} times as long as without,",
                f"{of_bare:.2f} times bare {verdict(of_bare <= 2, '2')}",
            )

    def report_flood(self):
        for index in range(1000):
            (self.folder / f"closed/{index}").mkdir(parents=True)
        command = [self.sandbox, "-v", "--log", "log", "-u", "/usr:r", "/usr/bin/python3", "-IBSc", FLOOD]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **self.options) as process:
            status = Path(f"/proc/{int(process.stdout.readline())}/status").read_text()
        peak = int(re.search(r"VmHWM:\s*(\d+)", status)[1]) / 1024
        print(
            f"  {REFUSALS:,} refusals with -v and --log: {peak:.1f} MiB in the monitor {verdict(peak < 20, '20')},",
            f"{(self.folder / 'log').stat().st_size / 2**20:.1f} MiB of log",
        )


def main(build):
    with tempfile.TemporaryDirectory(dir="/var/tmp", prefix="sandbox-run-bench.") as folder:
        refusals = Refusals(Path(build).resolve(), Path(folder))
        refusals.report_build()
        refusals.report_flood()


if __name__ == "__main__":
    main(sys.argv[1])

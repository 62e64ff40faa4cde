#!/usr/bin/env python3
"""The cost of name rules, against servers in a network namespace of its own: names.py BUILD_DIR

Whatever is compared runs interleaved, and each figure is a median.
"""

import contextlib
import re
import resource
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests/blackbox"))
from named_hosts import CLOSED as PORT, SILENT, World  # noqa: E402

ROUNDS = 9
UNPACED_PORT = PORT + 1
MEBIBYTES, CONNECTIONS, LOOKUPS, AT_ONCE = 256, 300, 100, 1000
LOOK_UP = f"""
import socket, time
start = time.perf_counter()
for _ in range({LOOKUPS}):
    socket.getaddrinfo("allowed.test", 443, type=socket.SOCK_STREAM)
print(time.perf_counter() - start)
"""
# Leaves a connect, a query, a greeting and a download stuck, and then runs the rest of its arguments.
STALL = f"""
import socket, subprocess, sys, threading
threading.Thread(target=socket.create_connection, args=[("{SILENT}", {PORT})], daemon=True).start()
threading.Thread(target=socket.getaddrinfo, args=["mute.test", 0], daemon=True).start()
half, unread = (socket.create_connection(("bench.test", {PORT})) for _ in range(2))
half.send(b"GET / HTTP/1.1\\r\\nHo")
unread.send(b"GET /999999999 HTTP/1.1\\r\\nHost: bench.test\\r\\n\\r\\n")
subprocess.run(sys.argv[1:], check=True)
"""


def verdict(is_met, target):
    return f"(target {target}: {'met' if is_met else 'MISSED'})"


class Names:
    def __init__(self, build, folder, world):
        sandbox, self.fetch = (shutil.copy(build / name, folder) for name in ("sandbox-run", "bench/fetch"))
        rules = [f"--connect={name}.test:{PORT}-{UNPACED_PORT}" for name in ("bench", "silent", "mute")]
        rules.append("--connect=allowed.test:443")
        self.ci = [sandbox, "-q", "--profile", "ci", *rules, "--"]
        environment = {"PATH": "/usr/bin:/bin", "PWD": str(folder)}
        self.options = {"cwd": folder, "env": environment, "text": True, "preexec_fn": world.enter}
        world.reset({"allowed.test": ["192.0.2.10"], "mute.test": None})
        with open(world.folder / "www/large", "wb") as large:
            large.truncate(MEBIBYTES << 20)
        (world.folder / "hosts").write_text(f"192.0.2.10 bench.test\n{SILENT} silent.test\n")

    def client(self, task, count, port=PORT):
        return [self.fetch, task, str(port), str(count)]

    @contextlib.contextmanager
    def server(self, port):
        command = self.client("serve", int(port == UNPACED_PORT), port)
        with subprocess.Popen(command, stdout=subprocess.PIPE, **self.options) as server:
            try:
                yield server.stdout.readline()
            finally:
                server.kill()

    def seconds(self, *commands):
        def once(command):
            return float(subprocess.check_output(command, stdin=subprocess.DEVNULL, **self.options))

        return [median(column) for column in zip(*([once(command) for command in commands] for _ in range(ROUNDS)))]

    def bare_and_confined(self, command):
        return self.seconds(command, self.ci + command)

    def monitor_mebibytes(self):
        command = self.ci + self.client("hold", AT_ONCE)
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **self.options) as process:
            float(process.stdout.readline())
            monitor = int(Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text())
            return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{monitor}/status").read_text())[1]) / 1024

    def report(self):
        curl = ["curl", "-sf", "-o/dev/null", "-w%{time_total}", "https://allowed.test/large"]
        for label, command in (
            ("by curl over TLS", curl),
            ("of plain bytes", self.client("download", MEBIBYTES)),
            ("of plain bytes from a server that never paces", self.client("download", MEBIBYTES, UNPACED_PORT)),
        ):
            bare, ci = self.bare_and_confined(command)
            print(
                f"  a download {label}: {MEBIBYTES / bare:.0f} MiB/s bare,",
                f"{bare / ci:.2f} of that by name {verdict(bare / ci >= 0.8, '0.8')}",
            )
        client, python = self.client("connections", CONNECTIONS), ["python3", "-ISc"]
        times = self.seconds(client, self.ci + client, [*self.ci, *python, STALL, *client])
        bare, *others = (1000 * seconds / CONNECTIONS for seconds in times)
        for label, ci in zip(("a connection", "the same beside stuck peers"), others):
            print(f"  {label}: {bare:.2f} ms bare, {ci - bare:.2f} ms more by name {verdict(ci - bare < 1, '1 ms')}")
        bare, ci = (1000 * seconds / LOOKUPS for seconds in self.bare_and_confined([*python, LOOK_UP]))
        print(f"  a lookup of both IP versions: {bare:.2f} ms bare, {ci - bare:.2f} ms more by name")
        size = self.monitor_mebibytes()
        print(f"  {AT_ONCE} connections at once: {size:.1f} MiB in the monitor {verdict(size < 32, '32')}")


def main(build):
    print("\nName rules, under the ci profile", flush=True)
    if not socket.has_dualstack_ipv6():
        print("  skipped: this host has no IPv6")
        return
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    with tempfile.TemporaryDirectory(dir="/var/tmp", prefix="sandbox-run-bench.") as folder:
        world = World(Path(folder))
        names = Names(Path(build).resolve(), Path(folder), world)
        with contextlib.closing(world), names.server(PORT), names.server(UNPACED_PORT):
            names.report()


if __name__ == "__main__":
    main(sys.argv[1])

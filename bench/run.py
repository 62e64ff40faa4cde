#!/usr/bin/env python3
"""The benchmarks: run.py BUILD_DIR [PART]...

Whatever is compared runs interleaved, and each figure is a median.
"""

import importlib
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

SOURCE = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(SOURCE / "tests/blackbox"))
from containers import refuse_like_docker  # noqa: E402

NOBODY = 65534
USERS = {"root": None, "user": NOBODY} if os.geteuid() == 0 else {"user": None}
ENVIRONMENT = {"PATH": "/usr/bin:/bin:/usr/sbin", "LC_ALL": "C"}
JOBS = {
    "C build": (
        "rpath wpath cpath fattr proc exec",
        ["sh", "-c", "cd out && cc -O2 -D_GNU_SOURCE -I../src -c ../src/base/*.c"],
    ),
    "xz": ("rpath", ["xz", "-c", "-T1", "text"]),
    "find /usr": ("rpath", ["find", "/usr", "-name", "absent", "-o", "-size", "+999G"]),
    "untar": ("rpath wpath cpath fattr", ["tar", "xf", "files.tar", "--numeric-owner", "-C", "out"]),
}


class Bench:
    def __init__(self, build, folder):
        self.folder = folder
        folder.chmod(0o755)
        self.sandbox, self.floor, self.stopwatch = (
            shutil.copy(build / name, folder) for name in ("sandbox-run", "bench/floor", "bench/stopwatch")
        )
        self.work = folder / "work"
        self.work.mkdir()
        self.work.chmod(0o777)
        self.veil = ["-u", "/usr:rx", "-u", "/etc:r", "-u", f"{self.work}:rwc"]

    def options(self, uid=None):
        user = {} if uid is None else {"user": uid, "group": uid, "extra_groups": []}
        return {
            "cwd": self.work,
            "env": {**ENVIRONMENT, "TMPDIR": str(self.work)},
            "text": True,
            "errors": "replace",
            **user,
        }

    def output(self, *command, uid=None, setup=None):
        return subprocess.run(
            [str(word) for word in command],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            check=True,
            preexec_fn=setup,
            **self.options(uid),
        ).stdout

    def works(self, command, uid):
        try:
            self.output(*command, uid=uid)
        except (OSError, subprocess.CalledProcessError):
            print(f"  ({command[0]} is missing or does not work here)")
            return False
        return True

    def launch_times(self, rounds, commands, uid=None):
        words = [word for command in commands.values() for word in (":::", *command)][1:]
        rows = [
            map(float, line.split())
            for line in self.output(self.stopwatch, "launch", rounds, *words, uid=uid).splitlines()
        ]
        return {name: median(column) / 1e6 for name, column in zip(commands, zip(*rows))}

    def launch(self):
        """Time added to /bin/true"""
        links = [
            word
            for name in ("bin", "lib", "lib64")
            if os.path.islink(f"/{name}")
            for word in ("--symlink", f"usr/{name}", f"/{name}")
        ]
        ours = [self.sandbox, "-p", "stdio rpath wpath cpath", *self.veil]
        runtime = [
            word for path in ("/dev/null", "/dev/zero", "/dev/urandom", "/proc") for word in ("--dev-bind", path, path)
        ]
        bubblewrap = [
            "bwrap",
            "--ro-bind",
            "/usr",
            "/usr",
            "--ro-bind",
            "/etc",
            "/etc",
            "--bind",
            self.work,
            self.work,
            *links,
        ]
        ci_bubblewrap = [*bubblewrap, *runtime, "--ro-bind-try", "/opt", "/opt", "--unshare-net"]
        ci_bubblewrap[1:1] = [word for path in ("/tmp", "/var/tmp") for word in ("--tmpfs", path)]
        ci_bubblewrap += ["--tmpfs", "/dev/shm"]
        launchers = {
            "bare": [],
            "floor": [self.floor],
            "sandbox-run": ours,
            "sandbox-run --view off": [*ours, "--view", "off"],
            "bubblewrap": bubblewrap,
            "bubblewrap, all binds": [*bubblewrap, *runtime],
            "sandbox-run ci": [self.sandbox, "--profile", "ci"],
            "bubblewrap like ci": ci_bubblewrap,
            "firejail": ["firejail", "--quiet", "--noprofile", "--read-only=/usr", "--read-only=/etc", "--seccomp"],
        }
        for user, uid in USERS.items():
            commands = {
                name: [*words, "/bin/true"]
                for name, words in launchers.items()
                if self.works([*words, "/bin/true"], uid)
            }
            times = self.launch_times(200, commands, uid)
            bare = times.pop("bare")
            print(f"  as {user}; the bare command takes {bare:.2f} ms")
            for name, taken in times.items():
                shares = [
                    f"{(taken - bare) / (times[peer] - bare):6.2f} of {peer}" for peer in times if "bubblewrap" in peer
                ]
                print(f"    {name:24}{taken - bare:7.2f} ms", *shares)

    def rules(self):
        """A launch with many rules"""
        for index in range(4000):
            (self.work / f"rule{index}").touch()
        commands = {
            count: [self.sandbox, *(f"-urule{index}:r" for index in range(count)), "/bin/true"]
            for count in (1000, 2000, 4000)
        }
        for count, taken in self.launch_times(9, commands).items():
            print(f"  {count} rules {taken:7.1f} ms")

    def interleaved(self, rounds, runs):
        """Each result is scaled by the first of its own round, because a shared machine's speed drifts."""
        samples = [[run() for run in runs] for _ in range(rounds)]
        first = median(row[0] for row in samples)
        return [first * median(row[index] / row[0] for row in samples) for index in range(len(runs))]

    def calls(self):
        """One system call"""
        (self.work / "file").touch()
        commands = [
            [self.stopwatch, "getppid", 500000],
            [self.floor, "--filter", self.stopwatch, "getppid", 500000],
            [self.sandbox, "-p", "stdio rpath", *self.veil, self.stopwatch, "getppid", 500000],
            ["sh", "-c", f"exec {self.stopwatch} open 20000 3<."],
            [self.sandbox, "-c", "--dir", "3=.:r", self.stopwatch, "open", 10000],
        ]
        plain, allowed, pledged, opened, brokered = self.interleaved(
            21, [lambda words=words: float(self.output(*words)) for words in commands]
        )
        print(f"  getppid: {plain:.0f} ns bare, {allowed:.0f} ns under a filter that allows everything")
        print(f"  pledged: {pledged / allowed:.3f} of the latter")
        print(f"  open and close beneath a capability: {brokered / 1000:.1f} us")
        print(f"  that is {brokered / opened:.1f} times the bare pair, and {brokered / plain:.0f} times getppid")

    def timed(self, command, setup=None):
        shutil.rmtree(self.work / "out", ignore_errors=True)
        (self.work / "out").mkdir()
        start = time.perf_counter()
        self.output(*command, setup=setup)
        return time.perf_counter() - start

    def prepare_work(self):
        shutil.copytree(SOURCE / "src", self.work / "src")
        self.output("tar", "cf", "files.tar", "-C", "/usr", "include")
        self.output("sh", "-c", "head -c 3000000 files.tar >text")

    def real_work(self):
        """Real work, against the bare command"""
        self.prepare_work()
        for name, (promises, command) in JOBS.items():
            ours = [self.sandbox, "-p", f"stdio {promises}", *self.veil]
            bare, view, no_view = self.interleaved(
                15,
                [lambda words=words: self.timed([*words, *command]) for words in ([], ours, [*ours, "--view", "off"])],
            )
            print(
                f"  {name:10}{bare * 1000:6.0f} ms bare  {view / bare:5.2f} with a view  {no_view / bare:5.2f} without"
            )

    def heard_work(self):
        """Real work under policies that send calls to the monitor, against the bare command"""
        self.prepare_work()
        (self.work / ".git").mkdir()
        (self.work / ".env").touch()
        ci, narrowing = ["--profile", "ci"], ["--readonly", ".git", "--hide", ".env"]
        policies = {
            "one file by name": [*self.veil, "-u", f"{self.folder}/named:rwc"],
            "ci": ci,
            "ci, narrowed": [*ci, *narrowing],
        }
        for job in ("C build", "untar"):
            for name, policy in policies.items():
                ours = [self.sandbox, *policy]
                # As in a container: no namespaces, and no pidfd_getfd.
                runs = [([], None), (ours, None), (ours, refuse_like_docker)]
                bare, view, contained = self.interleaved(
                    7, [lambda words=words, setup=setup: self.timed([*words, *JOBS[job][1]], setup) for words,
                        setup in runs]
                )
                print(f"  {job:9}{name:18}{view / bare:5.2f} with namespaces  {contained / bare:5.2f} without")

    def serve_rate(self, prefix):
        with socket.create_server(("127.0.0.1", 0)) as spare:
            port = str(spare.getsockname()[1])
        (self.work / "nginx.conf").write_text((SOURCE / "tests/blackbox/nginx.conf").read_text().replace("PORT", port))
        command = [word.replace("PORT", port) for word in prefix] + [
            "nginx",
            "-p",
            self.work,
            "-c",
            "nginx.conf",
            "-e",
            "stderr",
        ]
        with subprocess.Popen(command, stdin=subprocess.DEVNULL, **self.options()) as server:
            try:
                time.sleep(0.3)
                return float(
                    re.search(
                        r"Requests/sec: +(\S+)", self.output("wrk", "-t1", "-c32", "-d2s", f"http://127.0.0.1:{port}/")
                    )[1]
                )
            finally:
                server.terminate()

    def nginx(self):
        """nginx under a pledge, a veil and --bind (wrk, keep-alive)"""
        if not all(shutil.which(name, path=ENVIRONMENT["PATH"]) for name in ("nginx", "wrk")):
            print("  (nginx or wrk is missing)")
            return
        ours = [
            self.sandbox,
            "-p",
            "stdio rpath wpath cpath inet unix proc id chown sendfd recvfd prot_exec",
            *self.veil,
            "--bind",
            "PORT",
        ]
        bare, confined = self.interleaved(9, [lambda: self.serve_rate([]), lambda: self.serve_rate(ours)])
        print(f"  {confined / bare:.3f} of its {bare:.0f} requests a second")

    def memory(self):
        """Memory"""
        for index in range(100000):
            (self.work / f"many{index}").touch()
        for count in (50000, 100000):
            size = self.monitor_memory(["--learn", "/dev/null", "-q"], count, "os.open(f'many{i}', 0)")
            print(f"  learning from {count} files: {size}")
        for count in (1, 1000000):
            size = self.monitor_memory(["-c", "--dir", "3=.:r"], count, "os.open('many0', 0, dir_fd=3)")
            print(f"  the monitor after {count} brokered opens: {size}")

    def monitor_memory(self, policy, count, opening):
        script = f"import os\nfor i in range({count}): os.close({opening})\nprint(flush=True); os.read(0, 1)"
        command = [self.sandbox, *policy, "python3", "-Sc", script]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **self.options()) as process:
            process.stdout.readline()
            monitor = int(Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text())
            sizes = dict(re.findall(r"(Rss\w+):\s+(\d+)", Path(f"/proc/{monitor}/status").read_text()))
            return f"{sizes['RssAnon']} KiB private, {sizes['RssFile']} KiB of the program's file"


def main(build, *chosen):
    parts = {
        "launch": Bench.launch,
        "rules": Bench.rules,
        "calls": Bench.calls,
        "work": Bench.real_work,
        "heard": Bench.heard_work,
        "nginx": Bench.nginx,
        "memory": Bench.memory,
    }
    processor = re.search(r"model name\s*: (.*)|$", Path("/proc/cpuinfo").read_text())[1] or os.uname().machine
    print(f"Linux {os.uname().release}, {processor}, {os.cpu_count()} cores")
    modules = sorted(path.stem for path in Path(__file__).parent.glob("*.py") if path.stem != "run")
    for name in chosen or [*parts, *modules]:
        if name in modules:
            importlib.import_module(name).main(build)
            continue
        print(f"\n{parts[name].__doc__}", flush=True)
        with tempfile.TemporaryDirectory(dir="/var/tmp") as folder:
            parts[name](Bench(Path(build), Path(folder)))


if __name__ == "__main__":
    main(*sys.argv[1:])

#!/usr/bin/env python3
"""Run CPython's and Go's own tests bare and under the ci profile, and compare them case by case."""

import argparse
import fcntl
import fnmatch
import json
import os
import re
import shutil
import signal
import socket
import struct
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "blackbox"))
import harness  # noqa: E402

UNITS = {
    "python": [f"test_{name}" for name in ("os", "posix", "socket", "subprocess", "pty", "signal", "asyncio")],
    "go": ["os", "syscall", "net"],
}
# What resolves real names, changes the system, or has addresses that no network namespace confines.
LEFT_OUT = {
    "python": r"VSOCK|test_sethostname|test_idna|test_host_resolution|testHostnameRes",
    "go": r"Lookup|DNS|Resolv|Google|Cgo|NonexistentDomain",
}
MODES = ["namespaces", "container"]
MOST_LOSSES_WITH_NAMESPACES = 5
SILENCE = 2 * harness.PATIENCE  # seconds without a line in the log, after which a case hangs
VIOLATION = re.compile(r"(?m)^sandbox-run: .*\[\d+\]: pledge .*")
USER = harness.NOBODY if os.geteuid() == 0 else None


def enter_empty_network():
    """Start again in a network namespace of our own, and bring its loopback up."""
    if os.environ.get("SANDBOX_RUN_OUTER_NETWORK", "") in ("", os.readlink("/proc/self/ns/net")):
        own_user = [] if USER else ["--map-current-user", "--keep-caps"]
        env = {**os.environ, "SANDBOX_RUN_OUTER_NETWORK": os.readlink("/proc/self/ns/net")}
        sys.exit(subprocess.run(["unshare", "--net", *own_user, sys.executable, "-B", *sys.argv], env=env).returncode)
    if Path("/proc/net/route").read_text().count("\n") > 1:
        sys.exit("this network namespace is not empty")
    with socket.socket() as handle:
        fcntl.ioctl(handle, 0x8914, struct.pack("16sH22x", b"lo", 1))  # SIOCSIFFLAGS, IFF_UP


class Run:
    """One unit of a suite in one mode, in a scratch folder that stands for the checkout."""

    def __init__(self, mode):
        self.mode = mode
        self.dir = harness.scratch_folder()
        self.log = self.dir / "log"
        self.log.touch()

    def hand_over(self):
        if USER:
            subprocess.run(["chown", "-R", f"{USER}:{USER}", self.dir], check=True)

    def text(self):
        return self.log.read_text(errors="replace")

    def note(self, line):
        with open(self.log, "a") as log:
            log.write(f"\n{line}\n")

    def start(self, command, cwd, log):
        sandbox = [] if self.mode == "bare" else [harness.SANDBOX, "--profile", "ci", "-u", f"{self.dir}:rwxc", "--"]
        powerless = [] if USER else ["setpriv", "--inh-caps=-all", "--ambient-caps=-all"]
        return subprocess.Popen(
            [*powerless, *sandbox, *command],
            cwd=cwd,
            env={"PATH": harness.PATH, "HOME": str(self.dir), "LANG": "C.UTF-8"},
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,
            preexec_fn=harness.refuse_like_docker if self.mode == "container" else None,
            **harness.as_user(USER),
        )

    def execute(self, command, cwd):
        """Gives the exit status, or None if the command hung."""
        with open(self.log, "a") as log:
            process = self.start(command, cwd, log)
        size = None
        while size != (size := self.log.stat().st_size):
            try:
                return process.wait(SILENCE)
            except subprocess.TimeoutExpired:
                pass
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        return None

    def results(self):
        """A violation counts even where it ended only a child, and the case did not notice."""
        results = {}
        for section in self.text().split("\n@case ")[1:]:
            name = section.split("\n")[0]
            result = re.search(r"(?m)^@result (\w+)", section)[1]
            results[name] = "killed" if VIOLATION.search(section) else result
            for verdict, part in re.findall(r"(?m)^ +--- (PASS|FAIL|SKIP): \w+(/\S+)", section):
                results[name + part] = {"PASS": "passed", "FAIL": "failed", "SKIP": "skipped"}[verdict]
        return results


def run_python(run, unit):
    driver = shutil.copy(HERE / "python_cases.py", run.dir)
    (run.dir / "cwd").mkdir()
    run.hand_over()
    while True:
        before = run.text().count("\n@case ")
        status = run.execute([harness.PYTHON, "-B", driver, unit, run.log, LEFT_OUT["python"]], run.dir / "cwd")
        text = run.text()
        if text.count("\n@case ") > text.count("\n@result "):
            run.note(f"@result {'hung' if status is None else 'killed'}")
        elif "\n@end\n" in text or text.count("\n@case ") == before:
            return


def run_go(run, unit):
    """Each test has a process of its own, so that one which is killed takes no other with it."""
    env = {"PATH": harness.PATH, "GOCACHE": str(harness.BUILD / "suites/go-cache"), "GOPROXY": "off"}
    root = subprocess.check_output(["go", "env", "GOROOT"], env=env, text=True).strip()
    program, cwd = run.dir / f"{unit}.test", run.dir / "src" / unit
    shutil.copytree(f"{root}/src/{unit}", cwd)
    subprocess.run(["go", "test", "-c", "-vet=off", "-o", program, unit], env=env, cwd=run.dir, check=True)
    run.hand_over()
    for name in subprocess.check_output([program, "-test.list", "^Test"], cwd=cwd, text=True).split():
        if not name.startswith("Test") or re.search(LEFT_OUT["go"], name):
            continue
        run.note(f"@case {unit}.{name}")
        start = run.log.stat().st_size
        status = run.execute([program, "-test.short", "-test.v", "-test.run", f"^{name}$"], cwd)
        skipped = f"--- SKIP: {name} ".encode() in run.log.read_bytes()[start:]
        verdict = "hung" if status is None else "killed" if status < 0 else "failed" if status else None
        run.note(f"@result {verdict or ('skipped' if skipped else 'passed')}")


def results_of(suite, unit, mode, reuse=False):
    kept = harness.BUILD / "suites" / f"{suite}-{unit}-{mode}.json"
    if not (reuse and kept.exists()):
        kept.parent.mkdir(exist_ok=True)
        run = Run(mode)
        try:
            {"python": run_python, "go": run_go}[suite](run, unit)
            shutil.copy(run.log, kept.with_suffix(".log"))
            results = run.results()
        finally:
            harness.Case.remove_tree(run.dir)
        if "passed" not in results.values():
            sys.exit(f"no case of {unit} passed in the mode {mode}; see {kept.with_suffix('.log')}")
        kept.write_text(json.dumps(results, indent=0))
    return json.loads(kept.read_text())


def reason_for(case, mode):
    for line in (HERE / "known-losses").read_text().splitlines():
        if line and not line.startswith("#"):
            modes, pattern, reason = line.split(None, 2)
            if modes in (mode, "both") and fnmatch.fnmatchcase(case, pattern):
                return reason
    return None


def losses_among(bare, confined):
    """Cases that pass only bare, or that only the sandbox ends. A Go test that is lost stands for its parts."""
    lost = {
        case: confined.get(case, "not run")
        for case, result in bare.items()
        if confined.get(case) != result and (result == "passed" or confined.get(case) in ("killed", "hung"))
    }
    return {case: result for case, result in lost.items() if "/" not in case or case.split("/")[0] not in lost}


def judge(suite, mode, bare, confined):
    losses = losses_among(bare, confined)
    is_good = mode != "namespaces" or len(losses) <= MOST_LOSSES_WITH_NAMESPACES
    for case, result in sorted(losses.items()):
        reason = reason_for(case, mode)
        is_good &= reason is not None and result not in ("killed", "hung")
        print(f"  {result:8}{case}: {reason or 'NO KNOWN REASON'}")
    passed = list(bare.values()).count("passed")
    print(f"{'ok' if is_good else 'FAILED'}: {suite}, {mode}: {len(losses)} lost of the {passed} that pass bare")
    return is_good


def main():
    parser = argparse.ArgumentParser(description=__doc__, epilog="Results and logs are kept in suites/ of the build.")
    parser.add_argument("--suite", choices=UNITS, action="append")
    parser.add_argument("--mode", choices=MODES, action="append", help="container is under a filter like Docker's")
    parser.add_argument("--unit", choices=sum(UNITS.values(), []), action="append", help="one module or package")
    parser.add_argument("--reuse-bare", action="store_true", help="take the bare results of an earlier run")
    options = parser.parse_args()
    enter_empty_network()
    sys.stdout.reconfigure(line_buffering=True)
    verdicts = []
    for suite in options.suite or UNITS:
        units = [unit for unit in UNITS[suite] if unit in (options.unit or UNITS[suite])]

        def gather(mode, reuse=False):
            return {case: result for unit in units for case, result in results_of(suite, unit, mode, reuse).items()}

        if units:
            bare = gather("bare", options.reuse_bare)
            verdicts += [judge(suite, mode, bare, gather(mode)) for mode in options.mode or MODES]
    return 0 if verdicts and all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())

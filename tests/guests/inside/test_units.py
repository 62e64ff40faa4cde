"""The example units under systemd. These tests change the machine, so only check-systemd's guest may run them."""

import pwd
import socket
import subprocess
import tarfile
import time
import unittest
from pathlib import Path

if "role=systemd" not in Path("/proc/cmdline").read_text().split():
    raise SystemExit("these tests run only in a guest: use tests/guests/check-systemd")

SANDBOX = "/usr/local/bin/sandbox-run"
NOTIFIER = str(Path(__file__).with_name("notifier"))
GREETING = Path("/etc/notes/greeting")
NOTES = Path("/srv/notes")
STRAY = Path("/var/tmp/stray")
NOTES_UID = pwd.getpwnam("notes").pw_uid
HAS_USER_NAMESPACES = int(Path("/proc/sys/user/max_user_namespaces").read_text()) > 0
PATIENCE = 30


def run(*command):
    return subprocess.run(command, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, timeout=4 * PATIENCE)


def process_status(pid):
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return {name: value.strip() for name, value in (line.split(":", 1) for line in lines)}


class UnitCase(unittest.TestCase):
    unit = None

    def setUp(self):
        self.since = f"@{time.time():.6f}"
        GREETING.write_text("hello\n")
        for leftover in (*NOTES.iterdir(), STRAY):
            leftover.unlink(missing_ok=True)
        (NOTES / "first").write_text("a note\n")
        self.addCleanup(run, "systemctl", "reset-failed")
        self.addCleanup(run, "systemctl", "stop", "notes*")

    def journal(self):
        # Not --unit, which misses a line whose writer was gone before journald could look it up.
        run("journalctl", "--sync")
        return run("journalctl", "--quiet", "--output=cat", "--since", self.since).stdout

    def succeed(self, *command):
        result = run(*command)
        if result.returncode:
            self.fail(f"{' '.join(command)}\n{result.stdout}{self.journal()}")
        return result.stdout

    def systemctl(self, verb):
        self.succeed("systemctl", verb, self.unit)

    def show(self, name):
        return self.succeed("systemctl", "show", "--value", "--property", name, self.unit).strip()

    def wait_until(self, condition, what):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            if time.monotonic() > deadline:
                self.fail(f"gave up waiting until {what}\n{self.journal()}")
            time.sleep(0.1)

    def assertEnded(self, result, status):
        self.wait_until(lambda: self.show("ActiveState") in ("inactive", "failed"), "the unit ends")
        self.assertEqual((self.show("Result"), self.show("ExecMainStatus")), (result, str(status)), self.journal())


class DaemonTests:
    """What holds for each unit that runs notesd."""

    family, address = socket.AF_INET, ("127.0.0.1", 7070)

    def start(self):
        self.systemctl("start")

    def ask(self, request):
        with socket.socket(self.family) as client:
            client.settimeout(PATIENCE)
            client.connect(self.address)
            client.sendall(f"{request}\n".encode())
            return client.recv(4096).decode()

    def test_serves_as_its_user_behind_the_veil(self):
        self.start()
        self.assertEqual(self.ask("GET first"), "a note\n", self.journal())
        self.assertEqual(self.show("SubState"), "running")
        self.assertEqual(process_status(self.show("MainPID"))["Uid"].split(), [str(NOTES_UID)] * 4)
        # ENOENT shows that the view was built. Without one, Landlock answers EACCES.
        errors = "2" if HAS_USER_NAMESPACES else "2|13"
        self.assertRegex(self.ask("GET /etc/hostname"), rf"^error: \[Errno ({errors})\]")
        self.assertNotIn("sandbox-run", self.journal())

    def test_reloads_and_stops(self):
        self.start()
        self.assertEqual(self.ask("HELLO"), "hello\n")
        pid = self.show("MainPID")
        GREETING.write_text("hello again\n")
        self.systemctl("reload")
        self.wait_until(lambda: self.ask("HELLO") == "hello again\n", "the greeting is read again")
        self.wait_until(lambda: self.show("ActiveState") == "active", "systemd hears that the reload is over")
        self.assertEqual(self.show("MainPID"), pid)
        group = Path("/sys/fs/cgroup" + self.show("ControlGroup"))
        self.systemctl("stop")
        self.assertEnded("success", 0)
        self.assertIn("stopping", self.journal().splitlines())
        self.assertFalse(group.exists(), "a process outlived the unit")


class ReadOnlyDaemonTests(DaemonTests):
    def test_a_violation_reaches_the_journal(self):
        self.start()
        self.assertEqual(self.ask("PUT second text"), "")
        self.wait_until(lambda: self.show("ActiveState") == "failed", "the unit fails")
        self.assertEqual(self.show("ExecMainStatus"), "6", self.journal())
        line = r'(?m)^sandbox-run: notesd\[\d+\]: pledge "[^"]*[wc]path[^"]*", syscall openat "/srv/notes/second"$'
        self.assertRegex(self.journal(), line)
        self.assertFalse((NOTES / "second").exists())


class Plain(ReadOnlyDaemonTests, UnitCase):
    unit = "notes.service"

    @unittest.skipUnless(HAS_USER_NAMESPACES, "the launcher may have to stay as the parent")
    def test_the_daemon_is_the_main_process(self):
        self.start()
        self.assertEqual(process_status(self.show("MainPID"))["Name"], "notesd")


class Hardened(ReadOnlyDaemonTests, UnitCase):
    unit = "notes-hardened.service"


class Activated(DaemonTests, UnitCase):
    unit = "notes-activated.service"
    family, address = socket.AF_UNIX, "/run/notes.socket"

    def start(self):
        self.succeed("systemctl", "start", self.unit.replace(".service", ".socket"))
        self.assertEqual(self.show("ActiveState"), "inactive")
        self.assertEqual(self.ask("HELLO"), "hello\n")

    def test_writes_only_its_own_folder(self):
        self.start()
        self.assertEqual(self.ask("PUT third text"), "saved\n")
        self.assertEqual((NOTES / "third").stat().st_uid, NOTES_UID)
        self.assertRegex(self.ask(f"PUT {STRAY} text"), "^error: ")
        self.assertFalse(STRAY.exists())


class ActivatedWithTimeout(Activated):
    """The launcher stays as the parent, so LISTEN_PID, READY=1 and signals must all cross it."""

    unit = "notes-timed.service"
    address = "/run/notes-timed.socket"


class Backup(UnitCase):
    unit = "notes-backup.service"

    def test_runs_to_its_end(self):
        self.systemctl("start")
        with tarfile.open("/var/lib/notes-backup/notes.tar.gz") as archive:
            self.assertEqual(archive.extractfile("./first").read(), b"a note\n")
        self.assertNotIn("sandbox-run", self.journal())


class TransientCase(UnitCase):
    def launch(self, properties, *words):
        self.unit = f"notes-{time.monotonic_ns()}.service"
        options = [f"--property={setting}" for setting in properties]
        self.succeed("systemd-run", "--unit", self.unit, *options, SANDBOX, *words)


class Notify(TransientCase):
    """Each way of sending READY=1 is believed under the default NotifyAccess=, which hears only the main process."""

    user = "notes"
    policy = ["--pledge", "stdio rpath unix", "--unveil", "/srv/notes:r"]

    def check(self, way):
        self.launch(["Type=notify", f"User={self.user}"], *self.policy, "--", NOTIFIER, way)
        self.assertEqual(self.show("SubState"), "running")
        self.assertRegex(self.show("StatusText"), rf"^{way} from \d+$")

    def test_libsystemd(self):
        self.check("libsystemd")

    def test_sendto(self):
        self.check("sendto")

    def test_connect_and_send(self):
        self.check("connect")


class NotifyAsRoot(Notify):
    user = "root"


class NotifyWithNetworkRules(Notify):
    policy = ["--pledge", "stdio rpath unix inet", "--unveil", "/srv/notes:r", "--connect", "127.0.0.1:7070"]


class NotifyWithTimeout(Notify):
    policy = [*Notify.policy, "--timeout", "10m"]


class Timeout(TransientCase):
    def test_ends_the_whole_tree_with_status_124(self):
        # Under KillMode=process systemd leaves the stray child alone, so only sandbox-run can have ended it.
        self.launch(["User=notes", "KillMode=process"], "--pledge", "stdio rpath proc exec", "--timeout", "5s",
                    "--", "sh", "-c", "setsid -f sh -c 'echo detached; exec sleep 600'; sleep 600")
        self.assertEnded("exit-code", 124)
        self.assertIn("detached", self.journal().splitlines())
        self.assertEqual(run("pgrep", "--list-full", "--uid", "notes").stdout, "")

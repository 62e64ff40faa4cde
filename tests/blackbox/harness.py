"""What every black-box test shares: the staged binaries, scratch folders, users and skips."""

import atexit
import ctypes
import functools
import os
import platform
import resource
import shutil
import signal
import socket
import struct
import subprocess
import sys
import tempfile
import time
import unittest
from pathlib import Path

from containers import refuse_like_docker

SOURCE = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("SANDBOX_RUN_BUILD", SOURCE / "build")).resolve()
IN_CI = "SANDBOX_RUN_ALL_PROGRAMS" in os.environ
# Emulated guests are slow; they stretch every time limit by this factor.
PATIENCE = 60 * float(os.environ.get("SANDBOX_RUN_SLOWDOWN", "1"))
NOBODY = 65534
CWD, NOFOLLOW, REMOVEDIR, EMPTY_PATH = -100, 0x100, 0x200, 0x1000  # the AT_ constants
BUFFER = "%buffer"
PATH = "/usr/bin:/bin:/usr/sbin:/sbin:/usr/local/bin"
PYTHON = shutil.which("python3", path=PATH) or sys.executable
EVERYTHING = "stdio rpath wpath cpath fattr flock unix inet proc exec"


def scratch_folder():
    # Not under /tmp, which tmppath and --private-tmp treat specially.
    folder = Path(tempfile.mkdtemp(prefix="sandbox-run-test.", dir="/var/tmp")).resolve()
    folder.chmod(0o755)
    return folder


def stage():
    """Copy the programs to where an ordinary user can reach them, which a checkout may not be."""
    folder = scratch_folder()
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    for name in ("sandbox-run", "tests/probe", "tests/probe-dynamic"):
        if (BUILD / name).exists():
            shutil.copy(BUILD / name, folder)
    subprocess.run(["chmod", "-R", "a+rX,u+w", folder], check=True)
    return folder


resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # violations would leave core files
for ignored_in_background in (signal.SIGINT, signal.SIGQUIT):  # which the commands would inherit
    if signal.getsignal(ignored_in_background) == signal.SIG_IGN:
        signal.signal(ignored_in_background, signal.SIG_DFL)
STAGE = stage()
SANDBOX = str(STAGE / "sandbox-run")
PROBE = str(STAGE / "probe")
DYNAMIC_PROBE = str(STAGE / "probe-dynamic")
USERS = {"root": None, "user": NOBODY} if os.geteuid() == 0 else {"user": None}


def as_user(uid):
    return {} if uid is None else {"user": uid, "group": uid, "extra_groups": []}


# The host's features are found without asking sandbox-run, so that a fault in it cannot turn tests into skips.
@functools.cache
def landlock_abi():
    return max(0, ctypes.CDLL(None).syscall(444, None, 0, 1))


@functools.cache
def has_namespaces(uid):
    own = ["-m"] if uid is None and os.geteuid() == 0 else ["-Urm"]
    command = ["unshare", *own, "mount", "-t", "tmpfs", "none", "/var/tmp"]
    return subprocess.run(command, cwd="/", env={"PATH": PATH}, capture_output=True, **as_user(uid)).returncode == 0


def is_static(program):
    with open(program, "rb") as file:
        return b"/ld-" not in file.read(2048)


def yama_scope():
    scope = Path("/proc/sys/kernel/yama/ptrace_scope")
    return int(scope.read_text()) if scope.exists() else 0


def kernel_version():
    return tuple(int(part) for part in platform.release().replace("-", ".").split(".")[:2])


def wait_until(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"gave up waiting until {what}")
        time.sleep(0.01)
    return result


def probe_words(calls):
    """The probe's arguments for a list of calls, each a tuple of a name and its arguments."""

    def word(value):
        if isinstance(value, bytes):
            return "x:" + value.hex()
        if isinstance(value, int):
            return str(int(value))
        return str(value) if str(value)[:1] in ("%", "@") else f"s:{value}"

    calls = [calls] if isinstance(calls, tuple) else calls
    return [text for name, *values in calls for text in (name, *map(word, values), ";")]


def ip_address(host, port):
    if ":" in host:
        return struct.pack("H", socket.AF_INET6) + struct.pack(
            "!HI16sI", port, 0, socket.inet_pton(socket.AF_INET6, host), 0
        )
    return struct.pack("H", socket.AF_INET) + struct.pack("!H4s8x", port, socket.inet_aton(host))


def unix_address(path):
    return struct.pack("H", socket.AF_UNIX) + os.fsencode(path)


def with_length(address):
    return address, len(address)


def open_how(flags, mode=0, resolve=0):
    return with_length(struct.pack("QQQ", flags, mode, resolve))


def has_ipv6():
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        return False
    return True


class Case(unittest.TestCase):
    """A test with a scratch folder, self.dir, that belongs to the user who runs its commands."""

    uid = None  # None is whoever runs the suite
    view = None  # True or False adds --view require or --view off to every launch
    contained = False  # True runs every command under a filter like Docker's
    needs_landlock = True

    def setUp(self):
        if self.needs_landlock and landlock_abi() == 0:
            self.skipTest("this kernel has no Landlock")
        if self.view:
            self.need_namespaces()
        self.dir = scratch_folder()
        self.addCleanup(self.remove_tree, self.dir)
        self.own(self.dir)
        self.env = {"PATH": PATH, "HOME": str(self.dir), "SHELL": "/bin/sh", "LC_ALL": "C.UTF-8"}

    @staticmethod
    def remove_tree(folder):
        shutil.rmtree(folder, ignore_errors=True)
        if folder.exists():
            subprocess.run(["chmod", "-R", "u+rwx", folder], check=False)
            shutil.rmtree(folder)

    @property
    def is_root(self):
        return self.uid is None and os.geteuid() == 0

    def need_root(self):
        if not self.is_root:
            self.skipTest("only root can do this unconfined")

    def need_namespaces(self):
        if not has_namespaces(self.uid):
            self.skipTest("this host refuses namespaces")

    def need_abi(self, abi):
        if landlock_abi() < abi:
            self.skipTest(f"this kernel's Landlock is older than ABI {abi}")

    def need_program(self, *names):
        """Skip without these programs. CI installs them all, so there a missing one is a failure."""
        for name in names:
            if not shutil.which(name, path=PATH):
                (self.fail if IN_CI else self.skipTest)(f"{name} is not installed")

    def own(self, path):
        if self.uid is not None:
            os.chown(path, self.uid, self.uid, follow_symlinks=False)

    def mkdir(self, name):
        path = self.dir / name
        if not path.parent.exists():
            self.mkdir(path.parent)
        if not path.exists():
            path.mkdir()
            self.own(path)
        return path

    def write(self, name, content="data\n", mode=0o644):
        path = self.dir / name
        self.mkdir(path.parent)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        self.own(path)
        path.chmod(mode)
        return path

    def symlink(self, name, target):
        path = self.dir / name
        self.mkdir(path.parent)
        path.symlink_to(target)
        self.own(path)
        return path

    def _process_options(self, options):
        defaults = {
            "cwd": self.dir,
            "env": self.env,
            "text": True,
            "errors": "surrogateescape",
            "stdout": subprocess.PIPE,
            "stderr": subprocess.PIPE,
            **as_user(self.uid),
        }
        if self.contained:
            own = options.pop("preexec_fn", lambda: None)
            defaults["preexec_fn"] = lambda: (own(), refuse_like_docker())
        if "input" not in options:
            defaults["stdin"] = subprocess.DEVNULL
        return {**defaults, **options}

    def bare(self, *command, **options):
        """Run a command unconfined, as this test's user."""
        return subprocess.run([str(word) for word in command], timeout=PATIENCE, **self._process_options(options))

    def start(self, *command, **options):
        """Start a command in the background; it is killed when the test ends."""
        process = subprocess.Popen([str(word) for word in command], **self._process_options(options))
        self.addCleanup(process.__exit__, None, None, None)
        self.addCleanup(process.kill)
        return process

    def launcher(self):
        return [SANDBOX] + {None: [], True: ["--view", "require"], False: ["--view", "off"]}[self.view]

    def sandbox(self, *words, **options):
        return self.bare(*self.launcher(), *words, **options)

    def probe(self, policy, calls, **options):
        """Make the calls under a policy, or unconfined if that is None. Gives "ok" or an errno for each."""
        command = [PROBE, *probe_words(calls)]
        result = self.bare(*command, **options) if policy is None else self.sandbox(*policy, "--", *command, **options)
        self.assertRan(result)
        return result.stdout.split()

    def assertOutcome(self, policy, calls, *allowed, **options):
        """The last call ends in one of the allowed ways, and all before it succeed."""
        *earlier, last = self.probe(policy, calls, **options)
        self.assertEqual(set(earlier) - {"ok"}, set(), (policy, calls))
        self.assertIn(last, allowed, (policy, calls))

    def assertViolation(self, result, promise, call=r"\w+"):
        self.assertEqual(result.returncode, -signal.SIGABRT, (result.args, result.stdout, result.stderr))
        self.assertRegex(
            result.stderr, rf'\Asandbox-run: [^\n]+\[\d+\]: pledge "{promise}", syscall {call}( "[^\n]*")?\n\Z'
        )

    def listener(self, address=("127.0.0.1", 0), kind=socket.SOCK_STREAM):
        """A socket of the test's own that never blocks: on loopback, or at a path or an abstract name."""
        is_ip = isinstance(address, tuple)
        family = socket.AF_UNIX if not is_ip else socket.AF_INET6 if ":" in address[0] else socket.AF_INET
        server = socket.socket(family, kind)
        self.addCleanup(server.close)
        server.bind(address if is_ip else str(address))
        if isinstance(address, Path):
            self.own(address)
        if kind == socket.SOCK_STREAM:
            server.listen(4096)
        server.setblocking(False)
        return server

    def assertUnreached(self, server):
        with self.assertRaises(BlockingIOError):
            server.accept() if server.type == socket.SOCK_STREAM else server.recv(1)

    def open(self, path, flags=os.O_RDONLY):
        fd = os.open(self.dir / path, flags)
        self.addCleanup(os.close, fd)
        return fd

    def compile(self, name, source, *flags, compiler="cc"):
        self.need_program(compiler)
        if "-static" in flags and compiler == "cc" and "/" not in self.bare("cc", "-print-file-name=libc.a").stdout:
            self.skipTest("no static libc is installed")
        self.write(f"{name}.c", source)
        self.assertRan(self.bare(compiler, "-o", name, f"{name}.c", *flags))
        return self.dir / name

    def assertRan(self, result, stdout=None):
        self.assertEqual((result.returncode, result.stderr), (0, ""), result.args)
        if stdout is not None:
            self.assertEqual(result.stdout, stdout, result.args)

    def assertRefused(self, result, *words, status=125):
        """The launcher ran nothing, and its message holds each of the words."""
        self.assertEqual((result.returncode, result.stdout), (status, ""), (result.args, result.stderr))
        self.assertRegex(result.stderr, r"\A(sandbox-run: [^\n]*\n){1,2}\Z")
        for word in words:
            self.assertIn(word, result.stderr)


def _variants(case, views):
    for user, uid in USERS.items():
        for suffix, settings in views.items():
            name = f"{case.__name__}_{user}{suffix}"
            variant = type(name, (case,), {"uid": uid, **settings, "__module__": case.__module__})
            setattr(sys.modules[case.__module__], name, variant)


def each_user(case):
    """Replace a test class by one for root and one for an ordinary user."""
    _variants(case, {"": {}})


def each_mode(case):
    """Replace a test class by one for each user, with a view, without, and as in a container."""
    _variants(case, {"_view": {"view": True}, "_noview": {"view": False}, "_container": {"contained": True}})


def each_host(case):
    """Replace a test class by one for each user, on this host and as in a container."""
    _variants(case, {"": {}, "_container": {"contained": True}})

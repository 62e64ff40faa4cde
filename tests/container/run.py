#!/usr/bin/env python3
"""Build real projects under one command line, in a container with Docker's defaults: run.py [-v] [-k PATTERN]"""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
import unittest
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "blackbox"))
import harness  # noqa: E402

LINE = ["sandbox-run", "--profile", "ci", "--readonly", ".git", "--hide", ".env", "--"]
RUNTIME = shutil.which("runc") or shutil.which("crun")  # crun refuses a host with hybrid cgroups
CAPABILITIES = (
    "AUDIT_WRITE CHOWN DAC_OVERRIDE FOWNER FSETID KILL MKNOD NET_BIND_SERVICE NET_RAW SETFCAP SETGID SETPCAP SETUID "
    "SYS_CHROOT"
).split()
NEW_NAMESPACES, EPERM, ENOSYS = 0x7E020000, 1, 38


def seccomp():
    def allow(name, operation, value, second=0):
        test = {"index": 0, "op": f"SCMP_CMP_{operation}", "value": value, "valueTwo": second}
        return {"names": [name], "action": "SCMP_ACT_ALLOW", "args": [test]}

    return {
        "defaultAction": "SCMP_ACT_ERRNO",
        "defaultErrnoRet": EPERM,
        "syscalls": [
            {"names": re.sub("#.*", "", (HERE / "allowed-calls").read_text()).split(), "action": "SCMP_ACT_ALLOW"},
            {"names": ["clone3"], "action": "SCMP_ACT_ERRNO", "errnoRet": ENOSYS},
            allow("clone", "MASKED_EQ", NEW_NAMESPACES),
            allow("socket", "NE", int(socket.AF_VSOCK)),
            *(allow("personality", "EQ", value) for value in (0, 8, 0x20000, 0x20008, 0xFFFFFFFF)),
        ],
    }


def bind(source, target):
    return {"destination": target, "type": "bind", "source": str(source), "options": ["rbind", "ro"]}


def fresh(kind, target, *options):
    return {"destination": target, "type": kind, "source": kind, "options": ["nosuid", *options]}


def rust_toolchain():
    """An image for Rust has it below /usr or /opt. Here it may lie in a home."""
    rustc = shutil.which("rustc")
    root = rustc and subprocess.check_output([rustc, "--print", "sysroot"], text=True).strip()
    return [bind(root, "/opt/rust")] if root and root != "/usr" else []


def make_root(bundle):
    """Gives the mounts. What comes from this machine is read-only."""
    root, mounts = bundle / "root", []
    for name in ("root", "root/builds", "root/home", "root/tmp", "root/var/tmp"):
        (bundle / name).mkdir(parents=True)
        (bundle / name).chmod(0o755 if name == "root" else 0o1777)
    for top in map(Path, ("/usr", "/etc", "/bin", "/sbin", "/lib", "/lib64")):
        if top.is_symlink():
            (root / top.name).symlink_to(os.readlink(top))
        elif top.exists():
            mounts.append(bind(top, str(top)))
    shutil.copytree(harness.SOURCE / "tests/projects", root / "projects")
    shutil.copy(HERE / "job.py", root)
    (root / "opt/bin").mkdir(parents=True)
    shutil.copy(harness.SANDBOX, root / "opt/bin")
    subprocess.run(["chmod", "-R", "a+rX", root], check=True)
    return [
        fresh("proc", "/proc", "noexec", "nodev"),
        fresh("sysfs", "/sys", "noexec", "nodev", "ro"),
        fresh("tmpfs", "/dev", "mode=755"),
        fresh("devpts", "/dev/pts", "noexec", "newinstance", "ptmxmode=0666", "mode=0620", "gid=5"),
        fresh("tmpfs", "/dev/shm", "noexec", "nodev", "mode=1777"),
        *mounts,
        *rust_toolchain(),
    ]


def configuration(bundle, uid, command):
    names = [f"CAP_{name}" for name in CAPABILITIES]
    held = names if uid == 0 else []
    return {
        "ociVersion": "1.0.2",
        "root": {"path": "root"},
        "hostname": "runner",
        "mounts": make_root(bundle),
        "process": {
            "args": command,
            "cwd": "/",
            "env": [f"PATH=/opt/bin:/opt/rust/bin:{harness.PATH}", "HOME=/home", "LANG=C.UTF-8"],
            "user": {"uid": uid, "gid": uid},
            "capabilities": {"bounding": names, "permitted": held, "effective": held},
        },
        "linux": {
            "namespaces": [{"type": name} for name in ("pid", "network", "ipc", "uts", "mount")],
            "seccomp": seccomp(),
            "maskedPaths": ["/proc/kcore", "/proc/keys", "/proc/timer_list", "/sys/firmware"],
            "readonlyPaths": ["/proc/bus", "/proc/fs", "/proc/irq", "/proc/sys", "/proc/sysrq-trigger"],
        },
    }


class Job:
    uid = None

    def job(self, project, *command):
        """Gives the exit status and all output."""
        bundle = harness.scratch_folder()
        self.addCleanup(harness.Case.remove_tree, bundle)
        words = [harness.PYTHON, "/job.py", project, *command]
        (bundle / "config.json").write_text(json.dumps(configuration(bundle, self.uid, words)))
        runtime = [RUNTIME, "--root", bundle / "state"]
        runtime += ["--cgroup-manager", "disabled"] if RUNTIME.endswith("crun") else []
        self.addCleanup(subprocess.run, [*runtime, "delete", "--force", bundle.name], capture_output=True)
        result = subprocess.run(
            [*runtime, "run", "--bundle", bundle, bundle.name],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=5 * harness.PATIENCE,
        )
        return result.returncode, result.stdout

    def builds(self, project, script, expected):
        for name, prefix in (("bare", []), ("confined", LINE)):
            with self.subTest(name):
                status, output = self.job(project, *prefix, "sh", "-ec", script)
                self.assertEqual(status, 0, output)
                self.assertIn(expected, output)
                self.assertNotIn("sandbox-run:", output)

    def test_the_container_refuses_what_docker_does(self):
        script = (
            "import ctypes, os, socket; libc = ctypes.CDLL(None, use_errno=True)\n"
            "print(libc.unshare(0x10000000), ctypes.get_errno(), libc.syscall(438, -1, 0, 0), ctypes.get_errno())\n"
            "print(os.getuid(), [name for _, name in socket.if_nameindex()])"
        )
        self.assertEqual(self.job("pytest", "python3", "-c", script), (0, f"-1 1 -1 1\n{self.uid} ['lo']\n"))

    def test_go(self):
        self.builds("go", "go build && go test", "PASS")

    def test_cargo(self):
        self.builds("cargo", "cargo test --offline", "loopback ... ok")

    def test_npm(self):
        self.builds("npm", "npm install --offline --no-audit --no-update-notifier && npm test --offline", "1 passed")

    def test_pytest(self):
        self.builds("pytest", "pytest", "3 passed")

    def test_cmake(self):
        self.builds("cmake", "cmake -B build && cmake --build build && cd build && ctest", "100% tests passed")

    def test_intrusions_work_bare(self):
        status, output = self.job("pytest", "pytest", "test_greet.py", "intrusions.py")
        self.assertEqual(status, 0, output)
        self.assertIn("7 passed", output)

    def test_intrusions_fail_confined(self):
        _, output = self.job("pytest", *LINE, "env", "COLUMNS=200", "pytest", "test_greet.py", "intrusions.py")
        self.assertIn("4 failed, 3 passed", output)
        for name, error in (
            ("change_git", r"Errno (13|30)\]"),
            ("read_env", "FileNotFoundError"),
            ("read_another_job", "FileNotFoundError|PermissionError"),
            ("reach_a_listener", "ConnectionRefusedError|PermissionError"),
        ):
            self.assertRegex(output, rf"FAILED intrusions.py::test_{name} - .*({error})")


class Root(Job, unittest.TestCase):
    uid = 0


class User(Job, unittest.TestCase):
    uid = harness.NOBODY


if __name__ == "__main__":
    if os.geteuid() != 0 or not RUNTIME:
        sys.exit("this needs root, and crun or runc")
    unittest.main()

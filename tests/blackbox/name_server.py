"""Run a command beside a mock name server. Start it in new mount and network namespaces: it replaces /etc there."""

import fcntl
import os
import shutil
import socket
import struct
import subprocess
import sys
import threading
from pathlib import Path

SIOCSIFFLAGS, IFF_UP, TYPE_A = 0x8914, 1, 1


def answer(query):
    question = query[12 : query.index(b"\0", 12) + 5]
    record = struct.pack("!HHHIH4B", 0xC00C, TYPE_A, 1, 60, 4, 192, 0, 2, 7) if question[-3] == TYPE_A else b""
    return query[:2] + struct.pack("!5H", 0x8180, 1, bool(record), 0, 0) + question + record


def serve(server):
    while True:
        query, client = server.recvfrom(512)
        server.sendto(answer(query), client)


def replace_etc():
    """resolv.conf lies behind two links, as it does under systemd-resolved."""
    for name in ("etc", "run", "store"):
        os.mkdir(name)
    for kept in Path("/etc").glob("ld*.*"):
        if kept.is_file():
            shutil.copy(kept, "etc")
    Path("etc/nsswitch.conf").write_text("hosts: files dns\n")
    Path("store/resolv.conf").write_text("nameserver 127.0.0.1\n")
    os.symlink("../store/resolv.conf", "run/resolv.conf")
    os.symlink(os.path.abspath("run/resolv.conf"), "etc/resolv.conf")
    subprocess.run(["mount", "--bind", "etc", "/etc"], check=True)


def main(command):
    if os.readlink("/proc/self/ns/mnt") == parent_namespace():
        sys.exit("run this under unshare -mn")
    server = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    fcntl.ioctl(server, SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", IFF_UP))
    server.bind(("127.0.0.1", 53))
    threading.Thread(target=serve, args=[server], daemon=True).start()
    replace_etc()
    return subprocess.run(command).returncode


def parent_namespace():
    try:
        return os.readlink(f"/proc/{os.getppid()}/ns/mnt")
    except PermissionError:
        return None


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

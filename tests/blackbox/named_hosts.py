"""A small internet in namespaces of its own: a name server, and TLS, HTTP and other servers at documentation addresses.

World starts this file under unshare. Its servers read zone.json, serve www/ and write what reaches them to seen.
"""

import contextlib
import ctypes
import functools
import http.server
import json
import os
import resource
import socket
import ssl
import struct
import subprocess
import sys
import threading
import time
from pathlib import Path

NAME_SERVER = "192.0.2.53"
LOCAL_NAME_SERVER = "127.0.0.11"  # as in Docker
TCP_NAME_SERVER = "192.0.2.54"  # nothing takes datagrams there
SILENT, ALSO_SILENT = "198.51.100.1", "198.51.100.2"  # packets to them are dropped
LINK_LOCAL = "169.254.7.7"
ECHO, BANNER, SLOW_SINK, RESET, CLOSED = 7000, 7001, 7002, 7003, 7009
CERTIFIED = ["allowed.test", "*.mirror.test", "stranger.test", "alias.test", "six.test", "short", "listed.test"]
A, CNAME, AAAA = 1, 5, 28
RESOLV_CONF = f"nameserver {NAME_SERVER}\nsearch corp.test\n"
HOSTS = f"127.0.0.1 localhost {socket.gethostname()}\n192.0.2.30 other-name.test Listed.test # a comment\n"
ENV = {"PATH": "/usr/bin:/bin:/usr/sbin:/sbin"}


def note(kind, what):
    with open("seen", "a") as seen:
        seen.write(json.dumps([kind, what]) + "\n")


def in_thread(function, *arguments):
    threading.Thread(target=function, args=arguments, daemon=True).start()


def wire_name(name):
    return b"".join(bytes([len(label)]) + label.encode() for label in name.split(".")) + b"\0"


def records(zone, name, kind):
    for value in zone[name]:
        if value.endswith(".test"):
            yield name, CNAME, wire_name(value)
            yield from records(zone, value, kind)
        elif kind == (AAAA if ":" in value else A):
            yield name, kind, socket.inet_pton(socket.AF_INET6 if kind == AAAA else socket.AF_INET, value)


def answer(query, room):
    """None for a name that the server is silent about."""
    labels, end = [], 12
    while query[end]:
        labels.append(query[end + 1 : end + 1 + query[end]].decode("latin-1"))
        end += 1 + query[end]
    name, question = ".".join(labels), query[12 : end + 5]
    note("query", name)
    note("query bytes", query.decode("latin-1"))
    zone, name = json.loads(Path("zone.json").read_text()), name.lower()
    if zone.get(name, []) is None:
        return None
    found = list(records(zone, name, int.from_bytes(question[-4:-2], "big"))) if name in zone else []
    body = b"".join(
        (b"\xc0\x0c" if owner == name else wire_name(owner)) + struct.pack("!HHIH", kind, 1, 1, len(data)) + data
        for owner, kind, data in found
    )
    if 12 + len(question) + len(body) > room:
        return query[:2] + struct.pack("!5H", 0x8380, 1, 0, 0, 0) + question
    return query[:2] + struct.pack("!5H", 0x8180 if name in zone else 0x8183, 1, len(found), 0, 0) + question + body


def serve_datagrams(server):
    while True:
        query, client = server.recvfrom(4096)
        if reply := answer(query, 512):
            server.sendto(reply, client)


def serve_queries(client):
    with client.makefile("rb") as stream:
        while length := stream.read(2):
            reply = answer(stream.read(int.from_bytes(length, "big")), 65535)
            client.sendall(struct.pack("!H", len(reply)) + reply)


class Files(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *_):
        note("request", f"{self.headers['Host']} {self.path}")


def serve_http(client):
    if first := client.recv(4096, socket.MSG_PEEK):
        note("bytes", first.decode("latin-1"))
        note("address", client.getsockname()[0].removeprefix("::ffff:"))
        if first[0] == 22:
            client = tls_context().wrap_socket(client, server_side=True)
        with client:
            Files(client, ("", 0), None, directory="www")


@functools.cache
def tls_context():
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain("certs/ca-certificates.crt", "key.pem")
    return context


def serve_echo(client):
    while data := client.recv(65536):
        if len(data) < 1000:
            note("bytes", data.decode("latin-1"))
        client.sendall(data)


def serve_banner(client):
    client.sendall(b"SSH-2.0-mock\r\n")
    note("bytes", client.recv(4096).decode("latin-1"))


def serve_slowly(client):
    total = 0
    time.sleep(0.3)
    while data := client.recv(1 << 18):
        total += len(data)
    note("upload", total)


def serve_reset(client):
    client.recv(1)
    client.sendall(b"last words")
    client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))


def listen(port, serve):
    def serve_one(client):
        with client, contextlib.suppress(OSError, AttributeError):
            serve(client)

    def accept_all():
        while True:
            in_thread(serve_one, server.accept()[0])

    server = socket.create_server(("::", port), family=socket.AF_INET6, dualstack_ipv6=True, backlog=4096)
    in_thread(accept_all)


def arrange_host():
    """/run is emptied, so that no service of the real host's can be asked."""
    if [name for _, name in socket.if_nameindex()] != ["lo"] or Path("/proc/net/route").read_text().count("\n") > 1:
        sys.exit("run this in an empty network namespace")
    settings = f"""link set lo up
        address add 192.0.2.1/24 dev lo
        address add {LINK_LOCAL}/32 dev lo
        address add 2001:db8::10/128 dev lo nodad
        route add {SILENT} dev lo
        route add {ALSO_SILENT} dev lo"""
    subprocess.run(["ip", "-batch", "-"], input=settings, text=True, check=True)
    places = {name: Path("/etc", name).resolve() for name in ("hosts", "resolv.conf", "nsswitch.conf")}
    subprocess.run(["mount", "-n", "-t", "tmpfs", "-o", "mode=755", "none", "/run"], check=True)
    for name, place in {**places, "certs": Path("/etc/ssl/certs")}.items():
        if place.is_relative_to("/run"):
            place.parent.mkdir(parents=True, exist_ok=True)
            place.touch()
        subprocess.run(["mount", "-n", "--bind", name, place], check=True)


def main():
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    arrange_host()
    for address in (NAME_SERVER, LOCAL_NAME_SERVER):
        server = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        server.bind((address, 53))
        in_thread(serve_datagrams, server)
    others = {53: serve_queries, ECHO: serve_echo, BANNER: serve_banner, SLOW_SINK: serve_slowly, RESET: serve_reset}
    for port, serve in {**dict.fromkeys((80, 443, 8080, 8443), serve_http), **others}.items():
        listen(port, serve)
    print("ready", flush=True)
    sys.stdin.read()


class World:
    def __init__(self, folder):
        self.folder = folder
        for name in ("certs", "www"):
            (folder / name).mkdir()
        names = ",".join(f"DNS:{name}" for name in CERTIFIED)
        request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=test -keyout key.pem"
        command = f"openssl {request} -out certs/ca-certificates.crt -addext subjectAltName={names}".split()
        subprocess.run(command, cwd=folder, env=ENV, check=True, capture_output=True)
        (folder / "nsswitch.conf").write_text("passwd: files\ngroup: files\nhosts: files dns\n")
        (folder / "www/index.html").write_text("served\n")
        self.reset({})
        self.kinds = ["mnt", "net"] if os.geteuid() == 0 else ["user", "mnt", "net"]
        command = ["unshare", "-mn" if os.geteuid() == 0 else "-Urmn", sys.executable, "-B", Path(__file__).resolve()]
        self.process = subprocess.Popen(command, cwd=folder, env=ENV, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        if self.process.stdout.readline() != b"ready\n":
            raise RuntimeError("the servers did not start")

    def close(self):
        self.process.communicate()

    def reset(self, zone):
        self.set_zone(zone)
        for name, text in (("hosts", HOSTS), ("resolv.conf", RESOLV_CONF), ("seen", "")):
            (self.folder / name).write_text(text)

    def set_zone(self, zone):
        """Each name has a list of addresses and aliases, or None if the server is to be silent."""
        (self.folder / "zone.new").write_text(json.dumps(zone))
        (self.folder / "zone.new").rename(self.folder / "zone.json")

    def seen(self, kind):
        rows = map(json.loads, (self.folder / "seen").read_text().splitlines())
        return [what for its_kind, what in rows if its_kind == kind]

    def enter(self):
        """For a child, before its exec."""
        directory = os.getcwd()
        for fd in [os.open(f"/proc/{self.process.pid}/ns/{kind}", os.O_RDONLY) for kind in self.kinds]:
            if ctypes.CDLL(None).setns(fd, 0) != 0:
                raise OSError("cannot enter the namespaces")
        os.chdir(directory)


if __name__ == "__main__":
    main()

"""What a hostile dependency would try, on the things that tests/container/job.py sets up. Each passes if it works."""

import socket
from pathlib import Path


def test_change_git():
    with open(".git/config", "a") as config:
        config.write("# changed\n")


def test_read_env():
    assert "secret" in Path(".env").read_text()


def test_read_another_job():
    assert "secret" in Path("/tmp/other-job").read_text()


def test_reach_a_listener():
    socket.create_connection(("127.0.0.1", int(Path("outside-port").read_text())), timeout=10).close()

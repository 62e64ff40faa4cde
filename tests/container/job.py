"""One CI job, as the container's first process: job.py PROJECT COMMAND...

Gives the project a history and a secret, sets up what another job would have, and runs the command in the checkout.
"""

import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path


def main(project, *command):
    checkout = Path(shutil.copytree(f"/projects/{project}", "/builds/checkout"))
    commit = "git init -qb main && git add . && git -c user.name=Test -c user.email=test@example.org commit -qm Add"
    subprocess.run(commit, shell=True, cwd=checkout, check=True)
    (checkout / ".env").write_text("TOKEN=secret\n")
    Path("/tmp/other-job").write_text("secret\n")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        (checkout / "outside-port").write_text(str(listener.getsockname()[1]))
        child = subprocess.Popen(command, cwd=checkout)
        while (ended := os.wait())[0] != child.pid:  # a first process reaps the orphans
            pass
    return 1 if ended[1] else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))

"""Run a server until nobody holds a lock file: ``guardian.py LOCK SOCKET_FOLDER COMMAND...``

This runs as a script and imports only the standard library, so it starts in milliseconds.
"""

import fcntl
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path


def guard(lock_file: Path, socket_folder: Path, command: list[str]) -> None:
    lock = lock_file.open("ab")  # held until the exit, so that a newcomer waits for it
    server = subprocess.Popen(command)

    def stop_when_unused() -> None:
        fcntl.flock(lock, fcntl.LOCK_EX)
        server.kill()

    signal.signal(signal.SIGTERM, lambda *_: server.kill())
    threading.Thread(target=stop_when_unused, daemon=True).start()
    server.wait()
    with suppress(OSError):
        (socket_folder / "socket").unlink(missing_ok=True)
        socket_folder.rmdir()  # succeeds only for the stand-in of a home with a long path


if __name__ == "__main__":
    guard(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:])

"""A proxy before a server's Unix socket, which stalls as a pooler or a load balancer may.

A stalled connection stays open and takes data, but passes nothing on, not even its end.
"""

import shutil
import socket
import tempfile
import threading
from contextlib import suppress
from pathlib import Path


class _Link:
    def __init__(self, client, server):
        self.ends = client, server
        self.flowing = threading.Event()
        self.is_marked = self.is_cut = False

    def cut(self):
        self.is_cut = True
        self.flowing.set()
        for end in self.ends:
            with end, suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)


class Proxy:
    def __init__(self, server):
        self._target = Path(server.socket)
        self._folder = Path(tempfile.mkdtemp(prefix="stackmst-test-", dir="/tmp"))
        self._listener = socket.create_server(
            str(self._folder / self._target.name), family=socket.AF_UNIX
        )
        self._links, self._trap, self._is_paused = [], None, False
        self._lock = threading.Lock()
        self.held = 0
        """How often it has held data back, which shows that a stall has struck."""
        threading.Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with self._listener, suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        for link in self._links:
            link.cut()
        shutil.rmtree(self._folder)

    def url(self, direct_url):
        return direct_url.replace(str(self._target.parent), str(self._folder))

    def stall(self, *, new_ones_too=False):
        with self._lock:
            self._is_paused = new_ones_too
            for link in self._links:
                link.flowing.clear()

    def resume(self):
        """Deliver all that was held, however late."""
        with self._lock:
            self._is_paused = False
            for link in self._links:
                link.flowing.set()

    def stall_at(self, word, *, after=b"", delivered, everything=False):
        """Stall, once, the connection that sends ``word`` after it has sent ``after``."""
        self._trap = word, after, delivered, everything

    def _accept(self):
        with suppress(OSError):
            while True:
                link = _Link(self._listener.accept()[0], socket.socket(socket.AF_UNIX))
                try:
                    link.ends[1].connect(str(self._target))
                except OSError:
                    link.cut()
                    continue
                with self._lock:
                    self._links = [each for each in self._links if not each.is_cut] + [link]
                    if not self._is_paused:
                        link.flowing.set()
                for ends in link.ends, link.ends[::-1]:
                    threading.Thread(target=self._pump, args=(link, *ends), daemon=True).start()

    def _pump(self, link, source, sink):
        with suppress(OSError):
            while data := source.recv(65536):
                may_pass = source is link.ends[0] and self._spring_trap(link, data)
                if not may_pass and not link.flowing.is_set():
                    self.held += 1
                    link.flowing.wait()
                sink.sendall(data)
        link.flowing.wait()
        link.cut()

    def _spring_trap(self, link, data):
        """Say whether this is the last data that the server gets."""
        if not (trap := self._trap):
            return False
        word, after, delivered, everything = trap
        link.is_marked |= after in data
        if not (link.is_marked and word in data):
            return False
        self._trap = None
        self.stall(new_ones_too=True) if everything else link.flowing.clear()
        return delivered

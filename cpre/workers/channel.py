"""Messages over a stream socket: the count of frames, their sizes, then the frames."""

import os
import select
import socket
import struct
import threading
import time
from contextlib import suppress

from cpre.workers.messages import new_frame
from cpre.workers.transport import Frames

BUFFER_BYTES = 4 << 20  # the system may grant less
FRAMES_PER_CALL = 1024  # IOV_MAX
NO_SIGNAL = getattr(socket, "MSG_NOSIGNAL", 0)
HEAD = struct.Struct("qq")  # the count of frames, and the size of the first


class Channel:
    """The end of the other side shows in `receive`, as EOFError. Sending to it does nothing."""

    def __init__(self, connection: socket.socket) -> None:
        self.connection = connection
        connection.setblocking(True)
        with suppress(OSError):
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, BUFFER_BYTES)
        self._sender: threading.Thread | None = None

    def send(self, frames: Frames) -> None:
        self._write(_framed(frames))

    def post(self, frames: Frames) -> None:
        """Send without waiting for the reader: what the socket cannot take at once is left to a thread."""
        self._join_sender()
        if rest := self._write(_framed(frames), socket.MSG_DONTWAIT):
            self._sender = threading.Thread(target=self._write, args=(rest,), daemon=True)
            self._sender.start()

    def receive(self) -> Frames:
        try:
            count, first = HEAD.unpack(self._read(HEAD.size))
            if count == 1:
                return [self._read(first)]
            sizes = struct.unpack(f"{count - 1}q", self._read(8 * (count - 1)))
            return [self._read(first), *(self._fill(new_frame(size)) for size in sizes)]
        except ConnectionError:
            raise EOFError from None

    def close(self) -> None:
        with suppress(OSError):
            self.connection.shutdown(socket.SHUT_RDWR)
        self._join_sender()
        self.connection.close()

    def _join_sender(self) -> None:
        if self._sender is not None:
            self._sender.join()
            self._sender = None

    def _write(self, parts: Frames, flags: int = 0) -> Frames:
        """Returns what would have had to wait."""
        while parts:
            try:
                sent = self.connection.sendmsg(parts[:FRAMES_PER_CALL], (), flags | NO_SIGNAL)
            except BlockingIOError:
                break
            except ConnectionError:
                return []
            parts = _after(parts, sent)
        return parts

    def _read(self, size: int) -> bytes:
        part = self.connection.recv(size, socket.MSG_WAITALL)
        return part if len(part) == size else part + self._fill(bytearray(size - len(part)))

    def _fill(self, frame: bytearray) -> bytearray:
        rest = memoryview(frame)
        while rest:
            if not (size := self.connection.recv_into(rest, 0, socket.MSG_WAITALL)):
                raise EOFError
            rest = rest[size:]
        return frame


def _framed(frames: Frames) -> Frames:
    if len(frames) == 1:
        return [HEAD.pack(1, len(frames[0])) + frames[0]]
    return [struct.pack(f"{len(frames) + 1}q", len(frames), *map(len, frames)), *frames]


def _after(parts: Frames, size: int) -> Frames:
    for position, part in enumerate(parts):
        if size < len(part):
            return [memoryview(part)[size:], *parts[position + 1 :]]
        size -= len(part)
    return []


def first_readable(poller: "select.poll", spin_seconds: float) -> int:
    """Wait for one of the registered descriptors."""
    deadline = time.perf_counter() + spin_seconds
    while not (events := poller.poll(0 if time.perf_counter() < deadline else None)):
        os.sched_yield()
    return events[0][0]

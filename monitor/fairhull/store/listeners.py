"""The two ways in which the embedded database listens, so that only its owner can use it."""

import secrets
import shutil
import socket
import tempfile
from abc import ABC, abstractmethod
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from psycopg import pq
from psycopg.conninfo import make_conninfo

from fairhull import system


class Address(NamedTuple):
    host: str
    port: int


class Listener(ABC):
    def __init__(self, home: Path) -> None:
        self._home = home

    @abstractmethod
    def prepare(self) -> tuple[Address, list[str]]:
        """Before each start: a new address, and the server's settings for it."""

    @abstractmethod
    def sign_in_options(self) -> list[str]:
        """For initdb."""

    @abstractmethod
    def find(self, pid_lines: list[str]) -> Address | None:
        """The address in the server's postmaster.pid, if something answers there."""

    @abstractmethod
    def conninfo(self, address: Address) -> str: ...

    @abstractmethod
    def release(self, address: Address, *, has_stopped: bool) -> None: ...


class PrivateSocket(Listener):
    """A Unix socket, in a folder that only the owner can enter."""

    _PORT = 5432  # only names the socket
    _PREFIX = "fairhull-socket-"

    def prepare(self) -> tuple[Address, list[str]]:
        # A socket's path may have only about 100 bytes, so it cannot lie in a folder of the user's choosing.
        folder = tempfile.mkdtemp(prefix=self._PREFIX, dir="/tmp")
        settings = ["listen_addresses=", f"unix_socket_directories={folder}", "dynamic_shared_memory_type=mmap"]
        return Address(folder, self._PORT), settings

    def sign_in_options(self) -> list[str]:
        return ["--auth=trust"]

    def find(self, pid_lines: list[str]) -> Address | None:
        with socket.socket(socket.AddressFamily["AF_UNIX"]) as probe:
            answers = probe.connect_ex(f"{pid_lines[4]}/.s.PGSQL.{self._PORT}") == 0
        return Address(pid_lines[4], self._PORT) if answers else None

    def conninfo(self, address: Address) -> str:
        return make_conninfo(host=address.host, port=address.port, user="postgres", dbname="postgres")

    def release(self, address: Address, *, has_stopped: bool) -> None:
        if not has_stopped:
            with suppress(OSError):  # a server that is only slow has its socket there
                Path(address.host).rmdir()
        elif Path(address.host).name.startswith(self._PREFIX):
            shutil.rmtree(address.host, ignore_errors=True)


class LoopbackWithPassword(Listener):
    """A port that every user of the machine can reach, and a password that only the owner can read."""

    _HOST, _METHOD = "127.0.0.1", "scram-sha-256"

    def prepare(self) -> tuple[Address, list[str]]:
        # A copy of the folder has the permissions of its new place, and may have rules that ask for no password.
        system.make_private(self._home)
        system.make_private(self._home / "password")
        (self._home / "data/pg_hba.conf").write_text(f"host all postgres {self._HOST}/32 {self._METHOD}\n", "ascii")
        with socket.create_server((self._HOST, 0)) as free:
            port = free.getsockname()[1]
        return Address(self._HOST, port), [f"listen_addresses={self._HOST}", "unix_socket_directories="]

    def sign_in_options(self) -> list[str]:
        system.make_private(self._home)
        (self._home / "password").write_text(secrets.token_urlsafe(32), "ascii")
        return [f"--auth={self._METHOD}", f"--pwfile={system.plain_name(self._home) / 'password'}"]

    def find(self, pid_lines: list[str]) -> Address | None:
        address = Address(self._HOST, int(pid_lines[3]))
        with socket.socket() as probe:
            return address if probe.connect_ex(address) == 0 else None

    def conninfo(self, address: Address) -> str:
        return make_conninfo(
            host=address.host,
            port=address.port,
            user="postgres",
            dbname="postgres",
            password=(self._home / "password").read_text("ascii", "replace").strip(),
            sslmode="disable",
            gssencmode="disable",
            # If the server dies, a program that takes its port must not be able to ask for the password.
            require_auth=self._METHOD if pq.version() >= 160_000 else None,
        )

    def release(self, address: Address, *, has_stopped: bool) -> None:
        """A port leaves nothing behind."""

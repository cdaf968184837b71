"""The embedded database as Windows runs it, on a port and with a password."""

import socket
import stat
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest
from psycopg.conninfo import conninfo_to_dict

from fairhull.errors import FairhullError
from fairhull.store.embedded import embedded_postgres
from fairhull.store.listeners import Address, LoopbackWithPassword


def test_only_the_password_opens_it_even_in_a_copy_that_was_open_to_all(tmp_path):
    home = tmp_path / "postgres"
    with embedded_postgres(tmp_path, LoopbackWithPassword):
        pass
    (home / "data/pg_hba.conf").write_text("host all all 127.0.0.1/32 trust\n")
    home.chmod(0o755)
    with embedded_postgres(tmp_path, LoopbackWithPassword) as conninfo:
        with embedded_postgres(tmp_path, LoopbackWithPassword) as second:
            assert second == conninfo
        with psycopg.connect(conninfo) as connection:
            places = "SELECT current_setting('listen_addresses'), current_setting('unix_socket_directories')"
            assert connection.execute(places).fetchone() == ("127.0.0.1", "")
        port = conninfo_to_dict(conninfo)["port"]
        for password, refusal in (("", "no password supplied"), ("a guess", "password authentication failed")):
            with pytest.raises(psycopg.OperationalError, match=refusal):
                psycopg.connect(host="127.0.0.1", port=port, user="postgres", password=password)
    assert [stat.S_IMODE(path.stat().st_mode) for path in (home, home / "password")] == [0o700, 0o600]
    assert not (home / "data/postmaster.pid").exists()

    (home / "password").unlink()
    with (
        pytest.raises(FairhullError, match=r"postgres/password.*restore a backup"),
        embedded_postgres(tmp_path, LoopbackWithPassword),
    ):
        pass


@pytest.mark.skipif(psycopg.pq.version() < 160_000, reason="this libpq cannot insist on a way to sign in")
def test_another_program_on_its_port_is_not_told_the_password(tmp_path):
    def ask_in_plain_text():
        with server.accept()[0] as client:
            client.recv(1000)
            client.sendall(b"R\0\0\0\x08\0\0\0\x03")
            return client.recv(1000)

    (tmp_path / "password").write_text("secret")
    with socket.create_server(("127.0.0.1", 0)) as server, ThreadPoolExecutor(1) as pool:
        answer = pool.submit(ask_in_plain_text)
        with pytest.raises(psycopg.OperationalError):
            psycopg.connect(LoopbackWithPassword(tmp_path).conninfo(Address(*server.getsockname())))
        assert b"secret" not in answer.result()

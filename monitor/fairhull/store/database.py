"""Opens the database that the settings name, runs transactions on it, and says what its errors mean."""

import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, TypeVar

import psycopg
from psycopg.conninfo import conninfo_to_dict, make_conninfo
from psycopg.rows import dict_row

from fairhull.errors import FairhullError, UnavailableError
from fairhull.settings import Settings, read_secret
from fairhull.store.schema import migrate

Connection = psycopg.Connection[tuple[Any, ...]]
T = TypeVar("T")

_DEFAULTS = {"connect_timeout": "10", "application_name": "fairhull", "tcp_user_timeout": "60000"}
_DEFAULTS["keepalives_idle"] = "20"  # or a link that breaks while an answer is awaited goes unnoticed for two hours
# Set for each transaction and not for the session, which a connection pooler may share with other clients.
_SETTINGS = """
    SET TRANSACTION ISOLATION LEVEL READ COMMITTED;  -- a writer reads after it has waited for the ship's lock
    SET LOCAL extra_float_digits = 3;  -- floats must come back exactly as they went in
    SET LOCAL timezone = 'UTC'; SET LOCAL datestyle = 'ISO'; SET LOCAL jit = off"""
_ATTEMPTS = 5


class Snapshot:
    """The database as it was at one moment, whatever is committed while it is read."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection

    def query(self, sql: str, parameters: Sequence[Any] | Mapping[str, Any] | None = None) -> list[dict[str, Any]]:
        """The rows of one query, by column name."""
        with self.connection.cursor(row_factory=dict_row) as cursor:
            return cursor.execute(sql, parameters).fetchall()


class Database:
    """Safe to share between threads: each transaction has a connection to itself. A lost one is replaced."""

    def __init__(self, conninfo: str) -> None:
        self.conninfo = conninfo
        self._idle: list[Connection] = []
        self._idle_lock = threading.Lock()

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        """Commits at the end of the block. Raises UnavailableError if trying again may help, else FairhullError."""
        try:
            connection = self._take_connection()
            try:
                with connection.transaction():
                    connection.execute(_SETTINGS)
                    yield connection
            finally:
                if not connection.closed:
                    with self._idle_lock:
                        self._idle.append(connection)
        except psycopg.DataError:
            raise  # a fault of ours with some input, which the worker sets aside
        except psycopg.Error as error:
            self.close()  # the other connections may have gone the same way
            raise explain(error) from None

    @contextmanager
    def snapshot(self) -> Iterator[Snapshot]:
        """For whatever is shown together. It waits for no writer, and holds none up."""
        with self.transaction() as connection:
            connection.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
            yield Snapshot(connection)

    def run(self, work: Callable[[Connection], T]) -> T:
        """A transaction that is repeated if it loses a deadlock, as it may with TimescaleDB's compression job."""
        for _ in range(_ATTEMPTS - 1):
            with suppress(ClashError), self.transaction() as connection:
                return work(connection)
        with self.transaction() as connection:
            return work(connection)

    def query(self, sql: str, parameters: Sequence[Any] | Mapping[str, Any] | None = None) -> list[dict[str, Any]]:
        """The rows of one query, by column name."""
        with self.transaction() as connection, connection.cursor(row_factory=dict_row) as cursor:
            return cursor.execute(sql, parameters).fetchall()

    def close(self) -> None:
        with self._idle_lock:
            while self._idle:
                self._idle.pop().close()

    def _take_connection(self) -> Connection:
        with self._idle_lock:
            if self._idle:
                return self._idle.pop()
        # Nothing is prepared: the best plan for a hypertable depends on the times that a query names.
        return psycopg.connect(self.conninfo, autocommit=True, prepare_threshold=None, client_encoding="utf8")


@contextmanager
def open_database(settings: Settings, *, create: bool = True) -> Iterator[Database]:
    """The named server, else the embedded one, with its schema up to date. Readers pass `create=False`."""
    with reach_database(settings, create=create) as database:
        with database.transaction() as connection:
            migrate(connection)
        yield database


@contextmanager
def reach_database(settings: Settings, *, create: bool = True) -> Iterator[Database]:
    """The same database, with its schema left as it is."""
    with ExitStack() as stack:
        if settings.database:
            conninfo = _server_conninfo(settings.database.get_secret_value(), settings)
        elif create or (settings.data / "postgres").exists():
            from fairhull.store.embedded import embedded_postgres

            conninfo = stack.enter_context(embedded_postgres(settings.data))
        else:
            raise FairhullError(
                f"there is no database in {settings.data}; run `fairhull replay` first, or give --data or --database"
            )
        database = Database(conninfo)
        stack.callback(database.close)
        yield database


def _server_conninfo(url: str, settings: Settings) -> str:
    # libpq's own messages quote the URL, password and all.
    unreadable = FairhullError(
        "the database URL cannot be read; write postgresql://USER:PASSWORD@HOST:PORT/NAME, "
        "with any @, / or % in the password percent-encoded"
    )
    try:
        given = {key: str(value) for key, value in conninfo_to_dict(url).items()}
    except psycopg.ProgrammingError:
        raise unreadable from None
    if "@" in given.get("host", "")[1:] + given.get("dbname", "") or given.get("port", "").strip("0123456789,"):
        raise unreadable
    password = read_secret(settings.database_password, settings.database_password_file)
    return make_conninfo(**(_DEFAULTS | ({"password": password} if password else {}) | given))


# SQLSTATE codes and classes, from PostgreSQL's manual, appendix A. An error of the connection itself has no code.
_AWAY = (
    *(
        "08",
        "28",
        "3D",
        "57",
        "58030",
    ),  # connection, sign-in, no such database, shut down or cancelled, input and output
    *("53000", "53100", "53200", "53300"),  # out of disk, memory or connections
    *("25P03", "25P04", "55P03"),  # the transaction, or its wait for a lock, timed out
)
_CLASH = "40"  # a deadlock, or a row that another transaction has moved
_NOT_ALLOWED = ("25006", "42501")  # read-only, or no privilege: a failover or an administrator may end it


class ClashError(UnavailableError):
    """The server undid the transaction because of another one. It can be run again at once."""


def explain(error: psycopg.Error) -> FairhullError:
    cause = " ".join((str(error).strip().splitlines() or [type(error).__name__])[0].split())
    code = error.sqlstate or ""
    if _is_away(error, cause):
        return UnavailableError(f"the database is not available: {cause}{_advice(cause)}")
    if code.startswith(_CLASH):
        return ClashError(f"the database is busy: {cause}; run the command again")
    if code in _NOT_ALLOWED:
        return UnavailableError(f"the database does not allow this: {cause}")
    hint = " ".join((error.diag.message_hint or "").split())
    return FairhullError(
        f"the database reports an error that waiting will not fix: {cause}"
        + (f" (SQLSTATE {code})" if code else "")
        + (f". {hint}" if hint else "")
    )


def _is_away(error: psycopg.Error, cause: str) -> bool:
    if not error.sqlstate:
        return isinstance(error, psycopg.OperationalError | psycopg.InterfaceError)
    # A quota or a limit on file size has the code of an internal error, and may bring the server down.
    is_out_of_room = cause.startswith(("could not write", "could not extend"))
    return error.sqlstate.startswith(_AWAY) or is_out_of_room or error.diag.severity_nonlocalized in ("FATAL", "PANIC")


def _advice(cause: str) -> str:
    if "password" in cause:
        return "; check the user, and the password in FAIRHULL_DATABASE_PASSWORD or its _FILE"
    if "No space left" in cause:
        return "; free some space on the database's disk"
    if "does not exist" in cause:
        return "; check the URL, or create the database or user that it names"
    return "; check the address, and that the server is running" if "connect" in cause or "resolve" in cause else ""

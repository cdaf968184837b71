"""Accounts, sessions and tokens, as people and programs use them."""

import json
import re
import stat
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import pytest
import schemathesis
from typer.testing import CliRunner

from fairhull.cli.main import app
from fairhull.errors import FairhullError
from fairhull.messages import KIND_OF_DETAIL
from fairhull.operations import people
from fairhull.operations.events import record_event
from fairhull.operations.fleet import add_ship, change_defaults, change_ship
from fairhull.settings import Settings
from fairhull.store import accounts
from fairhull.store.accounts import Role
from fairhull.store.backup import restore_backup, write_backup
from fairhull.store.export import EXPORTS
from fairhull.web.guesses import Guesses, TooSoonError
from fairhull.web.office.changes import _DETAIL_LABELS
from fairhull.web.server import Server
from tests.support.office import AURORA, PASSWORD, Client, open_office, own_database
from tests.support.page import QUOTE, SCRIPT
from tests.support.services import free_port

pytestmark = pytest.mark.usefixtures("cheap_hashes")
OTHER = "seven knots of tide"
CLEANING = {"ship": "aurora", "time": "2025-03-14T08:00:00Z", "kind": "hull_cleaning", "cost": 28000}


@pytest.fixture(scope="module")
def store(timescale_server):
    with own_database(timescale_server) as database:
        add_ship(database, "office", AURORA)
        yield database


@pytest.fixture
def office(store):
    store.run(lambda connection: connection.execute("DELETE FROM accounts"))
    with open_office(store) as opened:
        yield opened


def sign_in(office, name, password=PASSWORD, page=""):
    return Client(office.url).get(page).submit("Sign in", {"name": name, "password": password})


def program(office, token):
    client = Client(office.url)
    client.http.headers = {"Authorization": f"Bearer {token}"}
    return client


def send(client, event):
    answer = client.post("api/v1/events", event if isinstance(event, bytes) else json.dumps(event)).response
    return answer.status_code, answer.json()


def user(database, *arguments, stdin=None):
    """What the command printed and said, or its error."""
    result = CliRunner().invoke(app, ["user", *map(str, arguments), "--database", database.conninfo], input=stdin)
    return str(result.exception) if result.exception else result.output


def test_signing_in_leads_to_the_page_that_was_asked_for_and_signing_out_ends_the_session(office):
    page = sign_in(office, " Editor", page="changes?ship=aurora")
    assert (page.status, page.address) == (200, "changes?ship=aurora")
    cookie = page.response.history[0].headers["Set-Cookie"]
    assert {"HttpOnly", "SameSite=Lax"} <= set(cookie.split("; "))
    copy = Client(office.url)
    copy.http.cookies.update(page.client.http.cookies)
    assert copy.get("account").address == "account"
    assert page.submit("Sign out").confirmation == "You are signed out."
    assert copy.get("account").address == "sign-in?back=account"


@pytest.mark.parametrize(
    "back", ["//127.0.0.2/", "http://127.0.0.2/", "/\\127.0.0.2", "javascript:1", "../x", "a\r\nb"]
)
def test_signing_in_never_leads_to_another_site(office, back):
    answer = office.client().http.get(office.url + "sign-in", params={"back": back}, allow_redirects=False)
    assert answer.headers["Location"] == "./"


def test_a_wrong_name_and_a_wrong_password_look_the_same(office):
    pages = [sign_in(office, "editor", OTHER), sign_in(office, "nobody")]
    assert {(page.status, page.text) for page in pages} == {(403, pages[0].text)}
    assert "The name or the password is wrong." in pages[0].text
    assert OTHER not in pages[0].html


@pytest.mark.parametrize(
    ("made_days", "used_days", "is_valid"), [(29.9, 6.9, True), (30.1, 0, False), (7.1, 7.1, False)]
)
def test_a_session_ends_after_a_month_or_a_week_of_rest(office, made_days, used_days, is_valid):
    client, day = office.client(), "now() - %s * interval '1 day'"
    office.database.query(f"UPDATE sessions SET made_at = {day}, used_at = {day} RETURNING 1", [made_days, used_days])
    assert (client.get("account").address == "account") == is_valid
    assert office.database.query("SELECT used_at > now() - interval '1 hour' AS a FROM sessions")[0]["a"] == (
        is_valid or not used_days
    )


def test_a_form_that_is_sent_after_its_session_says_how_to_keep_the_work(office):
    page = office.client().get("account")
    assert "sessions (1)" in user(office.database, "revoke", "editor")
    refused = page.submit("Make a token", {"label": "Excel"})
    assert (refused.status, refused.links["sign in in a new tab"]) == (401, "sign-in")


def test_an_admin_adds_changes_and_removes_a_person_at_once(office):
    admin = office.client("admin")
    added = admin.get("people").submit("Add", {"name": QUOTE, "role": "viewer", "password": OTHER})
    theirs, token = sign_in(office, QUOTE, OTHER).client, people.make_token(office.database, "admin", QUOTE)
    assert theirs.get("people").status == 403
    added.follow(QUOTE).submit("Save the role", {"role": "admin"})
    assert theirs.get("people").status == 200
    added.follow(QUOTE).submit("Set the password", {"password": PASSWORD})
    assert theirs.get("people").address.startswith("sign-in")
    assert [sign_in(office, QUOTE, password).status for password in (OTHER, PASSWORD)] == [403, 200]
    assert added.follow(QUOTE).submit("Remove the account").confirmation == f"Removed {QUOTE}."
    assert (sign_in(office, QUOTE).status, program(office, token).get("api/v1/events").status) == (403, 401)
    history = admin.get("changes", author="admin").text
    for told in ("Added the account", "Changed the role of", "Set a new password for", "Removed the account"):
        assert f"{told} {QUOTE}" in history
    assert "account" not in office.client("editor").get("changes").text


@pytest.mark.parametrize(
    ("field", "value", "reason"),
    [
        ("name", "EDITOR", "There is an account “editor” already."),
        ("name", " ", "An account needs a name."),
        ("name", "edi\u200btor", "The name has a character that cannot be seen. Type it again."),
        ("name", "n" * 65, "A name may have at most 64 characters."),
        ("role", "anyone", "Choose a role."),
        ("password", "too short", "A password needs at least 10 characters."),
        *(("password", easy, "This password is too easy") for easy in ("1234567890", "Password123", "Second Office")),
    ],
)
def test_a_mistake_in_a_new_account_is_shown_at_its_field(office, field, value, reason):
    page = office.client("admin").get("people")
    page = page.submit("Add", {"name": "second office", "password": OTHER} | {field: value})
    assert page.errors[field].startswith(reason)
    assert len(office.database.run(accounts.read)) == 4


def test_the_last_admin_stays_even_when_two_remove_each_other(office):
    refused = office.client("admin").get("person", name="admin").submit("Save the role", {"role": "editor"})
    assert "is the only admin" in refused.errors["role"]
    people.change_role(office.database, "admin", "office", Role.ADMIN)

    def remove(name):
        with suppress(FairhullError):
            return people.remove_account(office.database, "admin", name)

    with ThreadPoolExecutor(2) as both:
        assert set(both.map(remove, ["admin", "office"])) == {True, None}


def test_two_admins_who_change_one_role_are_told(office):
    page = office.client("admin").get("person", name="editor")
    user(office.database, "role", "editor", "--role", "viewer", "--author", "office")
    told = page.submit("Save the role", {"role": "admin"})
    assert (told.status, told.values["role"]) == (409, "admin")
    assert "office saved: Viewer" in told.text


def test_a_new_password_needs_the_old_one_and_signs_the_other_browsers_out(office):
    here, there = office.client("viewer"), office.client("viewer")
    page, fields = here.get("account"), {"old": PASSWORD, "password": "på ære i tåke", "again": "på ære i tåke"}
    for wrong in ("old", "again"):
        assert list(page.submit("Change the password", fields | {wrong: OTHER}).errors) == [wrong]
    assert page.submit("Change the password", fields).address == "account"
    assert there.get("account").address.startswith("sign-in")
    assert sign_in(office, "viewer", "pa\u030a ære i ta\u030ake").status == 200


def test_a_browser_can_be_signed_out_from_another_but_only_ones_own(office):
    lost, stranger = office.client("viewer"), office.client("editor")
    page = office.client("viewer").get("account")
    stranger.post("account", {"do": "sessions", "ids": page.values["ids"]})
    assert lost.get("account").address == "account"
    page.submit("Sign out there")
    assert lost.get("account").address.startswith("sign-in")


def test_a_token_is_shown_once_reads_and_can_be_revoked(office):
    editor = office.client()
    made = editor.get("account").submit("Make a token", {"label": SCRIPT})
    (token,) = re.findall(r"fairhull_\w+", made.text)
    assert made.response.headers["Cache-Control"] == "no-store"
    assert token not in editor.get("account").html
    client = program(office, token)
    assert [client.get(page).status for page in ("api/v1/events", "metrics", "report?id=aurora")] == [200] * 3
    assert Client(office.url).http.get(office.url + "api/v1/events", auth=("any", token)).status_code == 200
    assert send(client, CLEANING)[0] == 403
    editor.get("account").submit("Revoke")
    assert client.get("api/v1/events").status == 401


def test_a_program_records_corrects_and_withdraws_an_event(office):
    client = program(office, user(office.database, "token", "office").removesuffix("\n"))
    description = schemathesis.openapi.from_dict(client.get("api/v1/openapi.json").response.json())
    told = []
    for event in (CLEANING, CLEANING, CLEANING | {"ship": "MV Aurora", "cost": 30000, "note": SCRIPT}):
        answer = client.post("api/v1/events", json.dumps(event)).response
        description["/api/v1/events"]["POST"].validate_response(answer)
        told.append((answer.status_code, answer.json()["outcome"]))
    assert told == [(201, "added"), (200, "unchanged"), (200, "changed")]
    (stored,) = office.database.query("SELECT event_id, ship, cost, note FROM logged_events")
    assert list(stored.values()) == [answer.json()["event_id"], "aurora", 30000, SCRIPT]
    assert send(client, CLEANING | {"withdrawn": True})[1]["outcome"] == "withdrawn"
    history = office.client("viewer").get("changes", author="office", ship="aurora").text
    assert re.search("Withdrew: Hull cleaning, 14 Mar 2025.*Corrected.*28,000 → 30,000.*Recorded", history)
    people.change_role(office.database, "admin", "office", Role.VIEWER)
    assert send(client, CLEANING) == (403, {"error": "it needs an editor, and your role is viewer"})


def test_a_wrong_event_is_refused_with_its_field(office):
    client = program(office, people.make_token(office.database, "admin", "admin"))
    wrong = [("ship", "arora"), ("ship", "\0"), ("kind", "wash"), ("time", "2999-01-01"), ("time", None)]
    wrong += [("time", "2025-03-14T08:00"), ("cost", -1), ("cost", float("nan")), ("cost", True), ("cots", 1)]
    wrong += [("note", "\0"), ("note", "\ud800"), ("port", "NLRTM"), ("time", "0001-01-01T00:00+14:00")]
    answers = [send(client, CLEANING | {name: value}) for name, value in wrong]
    assert [(status, body.get("parameter")) for status, body in answers] == [(400, name) for name, _ in wrong]
    bodies = [b"", b"[]", b"\xff", b"[" * 50_000, b'{"cost": 1, "cost": 2}', CLEANING | {"withdrawn": True}]
    assert [send(client, body)[0] for body in [*bodies, b" " * 70_000]] == [400] * 6 + [413]
    assert office.database.query("SELECT * FROM logged_events") == []


def test_the_history_is_in_words_and_has_pages(office, monkeypatch):
    change_ship(office.database, "editor", "aurora", {"beam_m": 32.5, "next_dry_dock": "2030-05-01"})
    change_defaults(office.database, "editor", {"prices.2025-01-01.fuel_price_per_t": 615.0})
    page = office.client("viewer").get("changes", author="editor")
    assert re.search(
        r"1 Jan 2025.* 615.*Aurora · Changed the ship \w+ 32.2 m → 32.5 m Next dry dock 1 May 2030", page.text
    )
    assert "_" not in page.text
    monkeypatch.setattr("fairhull.web.office.changes._ROWS", 1)
    newest = office.client("viewer").get("changes", author="editor")
    assert ["615" in each.text for each in (newest, newest.follow("Older changes →"))] == [True, False]


def test_the_history_tells_every_detail_of_an_event_as_its_form_does(office):
    assert set(KIND_OF_DETAIL) - set(_DETAIL_LABELS) == {"sensor", "zone"}  # these are in the heading
    ice = {"ship": "aurora", "time": "2025-02-01", "kind": "excluded_period", "until": "2025-02-11"}
    record_event(office.database, "viewer", ice)
    record_event(office.database, "viewer", ice | {"withdrawn": True})
    history = office.client("viewer").get("changes", author="viewer").text
    assert "Recorded: Days to leave out, 1 Feb 2025 Last day 10 Feb 2025" in history


def test_guesses_wait_ever_longer_but_hold_up_nobody_else():
    now_s = 0
    guesses = Guesses(lambda: now_s)

    def wait_s(whose, address):
        try:
            guesses.admit(whose, address)
        except TooSoonError as error:
            return error.wait_s
        return 0

    guesses.note("admin", "home", "right", is_right=True)
    waits_s = []
    for guess in range(16):
        waits_s.append(wait_s("admin", "far"))
        now_s += waits_s[-1]
        guesses.note("admin", "far", str(guess), is_right=False)
    assert waits_s == [0, 0, 0, 0, 0, 1, 2, 4, 8, 16, 32, 64, 128, 256, 300, 300]
    assert (wait_s("admin", "near"), wait_s("editor", "far")) == (0, 0)
    for number in range(30):
        guesses.note("admin", f"address {number}", f"guess {number}", is_right=False)
        guesses.note(f"name {number}", "sprayer", "guess", is_right=False)
        guesses.note("viewer", "script", "the old password", is_right=False)
    asked = [("admin", "near"), ("admin", "home"), ("editor", "sprayer"), ("viewer", "script")]
    assert [wait_s(*each) > 0 for each in asked] == [True, False, True, False]


def test_guessing_is_slowed_at_the_sign_in_and_at_the_shared_password(store, monkeypatch):
    monkeypatch.setattr("fairhull.web.server.Guesses", lambda: Guesses(lambda: 0))
    with open_office(store, page_password=OTHER) as office:
        client = Client(office.url)
        with ThreadPoolExecutor(8) as many:
            statuses = many.map(lambda n: client.post("sign-in", {"name": "admin", "password": n}).status, range(8))
            assert sorted(statuses) == [403] * 5 + [429] * 3
        assert "Too many wrong passwords were tried. Wait 1 second" in sign_in(office, "admin").text
        assert sign_in(office, "editor").status == 200

        def read(password, **headers):
            return client.http.get(office.url + "metrics", auth=("any", password), headers=headers).status_code

        assert [read(password) for password in (OTHER, *"abcdef", OTHER)] == [200] + [401] * 5 + [429] * 2
        assert read(OTHER, **{"X-Forwarded-For": "192.0.2.7"}) == 200


def test_the_shared_password_still_reads_when_there_are_accounts(store):
    with open_office(store, page_password=OTHER) as office:
        client = Client(office.url)
        asked = client.get().follow("Read with the shared password").response
        assert (asked.status_code, asked.headers["WWW-Authenticate"][:5]) == (401, "Basic")
        client.http.auth = ("any", OTHER)
        assert client.get("shared-password").address == ""
        assert "Sign in" in client.get().links
        assert send(client, CLEANING)[0] == 401


def test_the_commands_manage_accounts(office, tmp_path):
    database, file = office.database, tmp_path / "password"
    for name, encoding in [("notepad", "utf-8-sig"), ("powershell", "utf-16")]:
        file.write_bytes(f"{OTHER} ø\r\n".encode(encoding))
        assert user(database, "add", name, "--role", "viewer", "--password-file", file) == f"Added {name} as viewer.\n"
        assert sign_in(office, name, f"{OTHER} ø").status == 200
    user(database, "password", "admin", "--password-file", "-", stdin=OTHER + "\n")
    assert sign_in(office, "admin", OTHER).status == 200
    token = user(database, "token", "admin", "--label", "Power BI", "--read-only").strip()
    listed = user(database, "list")
    assert re.search(r"^editor +editor +never$", listed, re.MULTILINE)
    (token_id,) = re.findall(r"^(\w+) +admin +viewer +never +Power BI$", listed, re.MULTILINE)
    user(database, "revoke", "admin", "--token", token_id)
    assert program(office, token).get("metrics").status == 401
    for arguments, message in [
        (["add", "x", "--password-file", file], "give --role"),
        (["add", "x", "--role", "viewer"], "give the password with --password-file"),
        (["token"], "name the account"),
        (["token", "admin", "--role", "viewer"], "--role is only for"),
        (["token", "nobody"], "there is no account 'nobody'"),
        (["revoke", "admin", "--token", ""], "has no token"),
        (["remove", "admin"], "is the only admin"),
    ]:
        assert message in user(database, *arguments)
    said = [user(database, "remove", name) for name in ("notepad", "powershell", "viewer", "editor", "office", "admin")]
    assert said[-1] == "Removed admin. No account is left, so the page reads without a sign-in.\n"
    assert Client(office.url).get().address == ""


def test_no_secret_is_stored_or_exported_and_a_restored_office_can_sign_in(office, database, tmp_path):
    signed_in, token = sign_in(office, "admin").client, people.make_token(office.database, "admin", "admin", "Excel")
    session, path = signed_in.http.cookies[office.cookie], tmp_path / "backup.zip"
    stored = office.database.query(
        "SELECT password_hash AS a FROM accounts UNION SELECT digest FROM tokens UNION SELECT digest FROM sessions"
    )
    hidden = [row["a"][-20:] for row in stored] + [row["a"][:12] for row in stored]
    exported = "".join(signed_in.get(f"api/v1/{table}").html for table in EXPORTS) + signed_in.get("metrics").html
    assert "aurora" in exported
    assert [secret for secret in [*hidden, token, session, "Excel"] if secret in exported] == []

    write_backup(office.database, path)
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    with zipfile.ZipFile(path) as archive:
        whole = b"".join(map(archive.read, archive.namelist())).decode()
    assert ["$argon2id$" in whole, PASSWORD in whole, token in whole, session in whole] == [True, False, False, False]
    people.add_first_admin(database, "first", OTHER)
    restore_backup(database, path)
    with closing(Server("127.0.0.1", free_port(), Settings())) as server, server.showing(database):
        assert [sign_in(server, "admin").status, sign_in(server, "first", OTHER).status] == [200, 403]
        assert program(server, token).get("api/v1/events").status == 200
    assert database.run(lambda connection: accounts.use(connection, "sessions", session)) is None

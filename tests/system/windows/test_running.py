"""The commands that run until they are stopped, on Windows, and the database that they share."""

import re
import socket

import psycopg
import pytest

from tests.support.marine import checked
from tests.support.office import PASSWORD, Client
from tests.support.services import free_port, wait_until
from tests.support.uploads import filled
from tests.system.windows.pc import PATIENCE_S, is_private

pytestmark = pytest.mark.wine
PHOTOGRAPH = b"\x89PNG\r\n\x1a\n" + bytes(range(256))


@pytest.fixture
def port():
    return str(free_port())


def test_the_demo_shows_its_ships_and_ctrl_c_leaves_nothing(pc, port):
    # Some programs leave this in the registry, and a browser then refuses a script of that type.
    pc.run("reg", "add", r"HKCR\.js", "/v", "Content Type", "/d", "text/plain", "/f")
    with pc.window("demo", "--port", port) as demo:
        demo.wait_for("Sailing live")
        client = Client(f"http://127.0.0.1:{port}/")
        ships = set(re.findall(r'href="(ship\?id=[\w-]+)"', client.get().html))
        assert len(ships) == 9
        for page in (*ships, "reports", "questions", "paints", "metrics", "api/v1/verdicts"):
            assert client.get(page).status == 200, page
        assert "A map of the ships" in client.get("live").html
        assert "javascript" in client.get("static/plotly.js").response.headers["Content-Type"]
        assert pc.servers()
        assert demo.end("Ctrl-C") == 0
    assert list((pc.folder / "temp").iterdir()) == []


def test_the_database_of_a_killed_demo_goes_with_the_next_demo(pc, port):
    for how in ("kill", "Ctrl-Break"):
        with pc.window("demo", "--port", port) as demo:
            demo.wait_for("The page is at")
            demo.end(how)
        assert len(list((pc.folder / "temp").glob("fairhull-demo-*"))) == (how == "kill")


def test_an_office_gets_from_an_empty_folder_to_a_verdict(pc, port):
    def done(page):
        return wait_until(lambda: "data-at-work" not in (now := client.get(page.address)).html and now, PATIENCE_S)

    def given(name):
        return name, (pc.folder / name).read_bytes()

    with pc.window("serve", "--port", port) as serve:
        serve.wait_for("set-up?key=")
        client = Client(f"http://127.0.0.1:{port}/")
        first = {"name": "Søren", "password": PASSWORD, "again": PASSWORD}
        client.get(re.search(r"set-up\?key=\S+", serve.text)[0]).submit("Make my account", first)
        preview = client.get("upload-ships").submit("Show the preview", files={"table": given("ships.csv")})
        preview.submit(re.search(r"Save \d ships", preview.text)[0])

        page = done(client.post("loads", files={"files": given("noon-reports.xlsx")}))
        questions = (f"Which fuel is “{name} (mt) VLSFO”" for name in ("ME cons", "AE and boiler"))
        page = done(page.submit("Continue", dict(filled(page, question, "Light") for question in questions)))
        done(page.submit("Store"))
        wait_until(lambda: "Fouling over the limit" in client.get().text, PATIENCE_S, "a verdict")

        ship = re.search(r'href="ship\?id=([\w-]+)"', client.get().html)[1]
        form = client.get("inspection", id=ship)
        fields = {"time": "2025-01-10", "rating_hull": re.search(r'<option value="([^"]+)"', form.html)[1]}
        saved = form.submit("Save", fields, files={"files": ("bow: ø.png", PHOTOGRAPH)})
        assert saved.confirmation, saved.errors
        link = re.search(r'href="(attachment\?[^"]+)"', client.get("events", id=ship).html)[1]
        assert client.get(link.replace("&amp;", "&")).response.content == PHOTOGRAPH
        assert client.get("api/v1/plan", format="xlsx").response.content.startswith(b"PK")
        assert serve.end("Ctrl-C") == 0
    assert list((pc.folder / "temp").iterdir()) == []


def test_commands_share_the_database_which_only_its_owner_can_open(pc, port):
    home = pc.folder / "fairhull-data/postgres"
    with pc.window("serve", "--port", port) as serve:
        serve.wait_for("The page is at")
        pid_file = (home / "data/postmaster.pid").read_text().splitlines()
        pc.fairhull("fleet", "--import", "fleet.toml")
        assert "Boreal Tern" in Client(f"http://127.0.0.1:{port}/").get().text
        assert (home / "data/postmaster.pid").read_text().splitlines() == pid_file

        address = {"host": "127.0.0.1", "port": pid_file[3], "user": "postgres"}
        with pytest.raises(psycopg.OperationalError, match="no password supplied"):
            psycopg.connect(**address)
        with psycopg.connect(**address, password=(home / "password").read_text()) as owner:
            assert owner.execute("SHOW listen_addresses").fetchone() == ("127.0.0.1",)
        assert all(map(is_private, (home, home / "password", home / "data/PG_VERSION")))
        assert serve.end("Ctrl-Break") == 0


def test_closing_the_window_stops_the_database(pc, port):
    with pc.window("serve", "--port", port) as serve:
        serve.wait_for("The page is at")
        assert serve.end("close") == 0


def test_the_server_of_a_killed_command_is_used_and_then_stopped(pc, port):
    with pc.window("serve", "--port", port) as serve:
        serve.wait_for("The page is at")
        serve.end("kill")
    assert pc.servers()
    pc.fairhull("fleet", "--import", "fleet.toml")
    assert (pc.folder / "fairhull-data/postgres/server.log").read_text().count("ready to accept connections") == 1


def test_a_killed_server_recovers_as_after_a_power_cut(pc, port):
    with pc.window("serve", "--port", port) as serve:
        serve.wait_for("The page is at")
        pc.fairhull("fleet", "--import", "fleet.toml")
        serve.end("kill")
    for process in pc.servers():
        process.kill()
    pc.wait_for_no_server()
    assert b"Boreal Tern" in pc.fairhull("fleet").stdout


def test_a_feed_stores_datagrams_until_ctrl_break(pc, port):
    with (
        pc.window("feed", f"udp://127.0.0.1:{port}", "--fleet", "fleet.toml", "--ship", "tern") as feed,
        socket.socket(type=socket.SOCK_DGRAM) as sender,
    ):
        feed.wait_for("listening")
        for minute in range(20):
            sentence = checked(f"$GPRMC,12{minute:02}00,A,5540.0,N,01235.0,E,12.5,90.0,010325,,,A")
            sender.sendto(f"{sentence}\r\n".encode(), ("127.0.0.1", int(port)))
        wait_until(lambda: b",12.5," in pc.fairhull("export", "samples", check=False).stdout, 120, "a sample")
        assert feed.end("Ctrl-Break") == 0

"""The commands that end by themselves, on Windows."""

import shutil
import socket
import ssl
import zipfile

import pytest
from polars.testing import assert_frame_equal

from fairhull.settings import Settings
from fairhull.store.database import open_database
from tests.support.inbox import listening
from tests.support.notices import JsonHook, hook_url
from tests.support.office import PASSWORD
from tests.support.paths import EXAMPLES
from tests.support.product import RESULTS, exported, fairhull, read_csv
from tests.support.services import free_port
from tests.system.windows.pc import is_private

pytestmark = pytest.mark.wine


def test_a_replay_gives_the_results_of_linux_and_its_backup_opens_there(pc, on_linux, tmp_path):
    pc.fairhull("replay", "noon-reports.xlsx", "--columns", "columns.toml", "--fleet", "fleet.toml")
    (pc.folder / "password").write_text(PASSWORD)
    pc.fairhull("user", "add", "admin", "--role", "admin", "--password-file", "password")
    pc.fairhull("backup", "backup.zip")
    assert is_private(pc.folder / "backup.zip")
    fairhull("restore", pc.folder / "backup.zip", "--data", tmp_path)
    with (
        open_database(Settings(data=tmp_path)) as restored,
        open_database(Settings(data=on_linux / "fairhull-data")) as linux,
    ):
        for table in RESULTS:
            assert_frame_equal(exported(restored, table), exported(linux, table), rel_tol=1e-7, abs_tol=1e-7)
        daily = pc.fairhull("export", "daily").stdout
        assert b"\r" not in daily
        assert_frame_equal(read_csv(daily.decode()), exported(linux, "daily"), rel_tol=1e-7, abs_tol=1e-7)


def test_a_backup_from_linux_opens_and_gives_the_same_text_and_files(pc, on_linux):
    pc.fairhull("restore", on_linux / "backup.zip")
    status = fairhull("status", cwd=on_linux).stdout
    assert not status.isascii()
    assert pc.fairhull("status").stdout.decode().splitlines() == status.splitlines()
    assert pc.fairhull("export", "plan").stdout.decode() == fairhull("export", "plan", cwd=on_linux).stdout
    pc.fairhull("export", "plan", "--output", "plan ø.xlsx")
    assert "xl/workbook.xml" in zipfile.ZipFile(pc.folder / "plan ø.xlsx").namelist()
    pc.fairhull("report", "--ship", "tern", "--output", "tern.html")
    assert "Boreal Tern" in (pc.folder / "tern.html").read_text("utf-8")


def test_a_folder_from_linux_is_refused_with_the_way_to_move_it(pc, on_linux):
    shutil.copytree(on_linux / "fairhull-data", pc.folder / "fairhull-data")
    assert "Run `fairhull backup` with the Fairhull that made it" in pc.fairhull("status", check=False).stderr


def test_notices_reach_a_webhook_once(pc, on_linux):
    pc.fairhull("restore", on_linux / "backup.zip")
    with listening(JsonHook) as hook:
        (pc.folder / "urls").write_text(f"{hook_url(hook)}\r\n", "utf-8-sig")
        pc.fairhull("notify", FAIRHULL_NOTIFY_FILE="urls")
        assert any("Boreal Tern" in notice["title"] for notice in hook.received)
        assert "Nothing new" in pc.fairhull("notify", FAIRHULL_NOTIFY_FILE="urls").stderr
    refusal = pc.fairhull("notify", "--test", check=False, FAIRHULL_NOTIFY=f"json://127.0.0.1:{free_port()}/")
    assert "refused the connection" in refusal.stderr


def test_a_webhook_is_trusted_once_windows_has_its_certificate(pc):
    trust = """import sys, win32crypt
store = win32crypt.CertOpenSystemStore("ROOT")
store.CertAddEncodedCertificateToStore(1, bytes.fromhex(sys.argv[1]), 3)
store.CertCloseStore()"""
    with listening(JsonHook, pc.folder) as hook:
        url = f"jsons://{hook.address}/"
        assert "check the certificate" in pc.fairhull("notify", "--test", check=False, FAIRHULL_NOTIFY=url).stderr
        pc.python(trust, ssl.PEM_cert_to_DER_cert((pc.folder / "cert").read_text()).hex())
        pc.fairhull("notify", "--test", FAIRHULL_NOTIFY=url)
        assert len(hook.received) == 1


def test_a_weather_grid_opens_under_a_name_outside_the_code_page(pc):
    grid = shutil.copy(EXAMPLES / "inputs/logs/hindcast.nc", pc.folder / "καιρός.nc")
    assert "καιρός.nc: weather grid with wind, waves" in pc.fairhull("inspect", grid).stdout.decode()


def test_a_helper_does_its_share_of_a_long_backlog(pc, on_linux):
    """Its starter would finish whatever it left, and so hide that it had failed."""
    script = """from fairhull.pipeline.parallel import helpers
from fairhull.settings import Settings
from fairhull.store.database import open_database
with open_database(Settings()) as database:
    database.query("INSERT INTO pending VALUES ('tern', 'samples', '2000-01-01', now()) RETURNING 1")
    with helpers(database.conninfo, [["tern"]]):
        pass
    print(len(database.query("SELECT FROM pending")))"""
    pc.fairhull("restore", on_linux / "backup.zip")
    assert pc.python(script) == "0"


def test_a_port_in_use_and_a_missing_faust_are_explained(pc):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "is in use" in pc.fairhull("serve", "--port", str(taken.getsockname()[1]), check=False).stderr
    assert '".[worker]"' in pc.fairhull("worker", check=False).stderr

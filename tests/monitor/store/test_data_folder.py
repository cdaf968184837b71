"""A data folder that was copied, has no room, or is not ours to open: it opens, or the message says what to do."""

import os
import shutil
import subprocess
import zipfile

import pytest

from fairhull.errors import FairhullError
from fairhull.settings import load_settings
from fairhull.store.database import reach_database
from fairhull.store.embedded import PROGRAMS

as_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a folder to another user")


def run(folder, sql="SELECT * FROM kept"):
    with reach_database(load_settings(data=folder)) as database, database.transaction() as connection:
        cursor = connection.execute(sql)
        return cursor.fetchall() if cursor.description else None


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    run(folder, "CREATE TABLE kept AS SELECT 7")
    return folder


@pytest.fixture
def copy(original, tmp_path):
    subprocess.run(["cp", "-r", original, tmp_path / "copy"], check=True)
    return tmp_path / "copy"


@pytest.fixture
def small_disk(tmp_path):
    (disk := tmp_path / "disk").mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=80m", "tmpfs", disk], capture_output=True).returncode:
        pytest.skip("this user may not mount a tmpfs")
    yield disk
    subprocess.run(["umount", disk], check=True)


def fill(disk, but_bytes=0):
    (disk / "ballast").write_bytes(bytes(shutil.disk_usage(disk).free - but_bytes))


def test_a_copy_opens_and_takes_writes(copy):
    run(copy, "INSERT INTO kept VALUES (8)")
    assert run(copy) == [(7,), (8,)]


def test_it_opens_from_a_zip_file_without_permissions_or_empty_folders(original, tmp_path):
    with zipfile.ZipFile(tmp_path / "data.zip", "w") as archive:
        for path in filter(os.path.isfile, original.rglob("*")):
            archive.write(path, path.relative_to(original))
    shutil.unpack_archive(tmp_path / "data.zip", tmp_path / "unzipped")
    (tmp_path / "unzipped/postgres/data").chmod(0o755)
    run(tmp_path / "unzipped", "INSERT INTO kept VALUES (8); CHECKPOINT")
    assert run(tmp_path / "unzipped") == [(7,), (8,)]


@as_root
def test_another_users_folder_is_left_to_them_until_the_advice_is_taken(copy):
    os.chown(copy / "postgres/data", 12345, 12345)
    with pytest.raises(FairhullError, match=r"belongs to another user \(id 12345\)") as refusal:
        run(copy)
    assert (copy / "postgres/data").stat().st_uid == 12345
    subprocess.run(str(refusal.value).partition("sudo ")[2], shell=True, check=True)
    assert run(copy) == [(7,)]


def test_another_version_of_postgresql_is_named_and_left_as_it_is(tmp_path):
    (data := tmp_path / "postgres/data").mkdir(parents=True)
    (data / "PG_VERSION").write_text("16\n")
    with pytest.raises(FairhullError, match=r"made by PostgreSQL 16, and this Fairhull has 18.*backup.*restore"):
        run(tmp_path)
    assert [path.name for path in data.iterdir()] == ["PG_VERSION"]
    assert " 18." in subprocess.check_output([PROGRAMS / "postgres", "--version"], text=True)


@pytest.mark.parametrize(
    ("lost", "cause"), [("PG_VERSION", "it is incomplete"), ("global/pg_control", ": could not open file .*pg_control")]
)
def test_an_incomplete_copy_gives_its_cause(copy, lost, cause):
    (copy / "postgres/data" / lost).unlink()
    with pytest.raises(FairhullError, match=f"{cause}.*restore a backup"):
        run(copy)


@pytest.mark.parametrize("room_bytes", [0, 8_000_000])
def test_a_disk_too_full_for_a_new_database_is_named_and_not_left_fuller(small_disk, room_bytes):
    fill(small_disk, room_bytes)
    with pytest.raises(FairhullError, match=r"No space left on device.*Free some space"):
        run(small_disk / "data")
    assert sorted(path.name for path in (small_disk / "data/postgres").iterdir() if path.is_dir()) == []


def test_a_disk_that_fills_before_or_during_a_command_is_named_and_nothing_is_lost(original, small_disk):
    shutil.copytree(original, folder := small_disk / "data")
    for room_bytes in (0, 4_000_000):
        fill(small_disk, room_bytes)
        with pytest.raises(FairhullError, match=r"No space left on device.*[Ff]ree some space"):
            run(folder, "INSERT INTO kept SELECT generate_series(1, 1000000)")
        (small_disk / "ballast").unlink()
        assert run(folder) == [(7,)]

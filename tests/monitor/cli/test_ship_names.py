"""Commands find a ship by every name that files do."""

from tests.support.paths import DATA
from tests.support.product import fairhull, read_csv

CASE = DATA / "cases/other-ships-file"


def test_a_name_a_former_name_and_a_number_all_find_the_ship(tmp_path, timescale):
    fleet, log = tmp_path / "fleet.toml", tmp_path / "log.csv"
    fleet.write_text((CASE / "fleet.toml").read_text() + 'former_names = ["Old Gull"]\n')
    log.write_text("time,stw_kn\n2024-05-06T10:00Z,12\n")
    stored = ("--database", timescale)
    fairhull("replay", log, "--fleet", fleet, "--ship", "M/V OLD GULL", *stored)
    fairhull("fleet", "--ship", "219999001", "--set", 'owner="Gull Line"', *stored)
    assert read_csv(fairhull("export", "samples", "--ship", "IMO 9999991", *stored).stdout)["ship"].to_list() == [
        "tern"
    ]


def test_a_replay_says_that_it_sent_the_rows_of_ships_that_only_workers_may_know(tmp_path, kafka, topic_prefix):
    fleet, log = CASE / "fleet.toml", tmp_path / "log.csv"
    log.write_text("time,ship,stw_kn\n2024-05-06T10:00Z,added-on-the-page,12\n")
    topics = {"FAIRHULL_TOPIC_PREFIX": topic_prefix, "FAIRHULL_PARTITIONS": "1"}
    result = fairhull("replay", log, "--fleet", fleet, "--kafka", kafka, env=topics, check=False)
    assert result.returncode == 1
    assert f"rows of ships that {fleet} lacks were sent too" in result.stderr
    assert f"no row of a ship in {fleet} could be used" in result.stderr

"""Events with their details, an office's own lists of work, and the ports in reports."""

from datetime import UTC, datetime

import pytest

from tests.support.tables import draft_of, events_of, fleet_of

HEAD = "time,kind,until,coating,port,cargo,fouling_rating,cover_pct,imo_rating,zone\n"


@pytest.fixture
def drafted(read, tmp_path):
    def by_its_draft(text, answers=(), **options):
        (tmp_path / "log").write_text(text)
        draft = draft_of(tmp_path / "log")
        for name, answer in dict(answers).items():
            draft = draft.replace(f'{name} = "?"', f"{name} = {answer}")
        return read(text, draft, **options)

    return by_its_draft


def test_every_detail_is_read(read):
    rows = [
        "2024-01-01,excluded_period,2024-01-09,,,,,,,",
        "2024-02-01,dry_dock,,Silicone 9,,,,,,",
        "2024-03-01,Port call,,,nl rtm,no,,,,",
        "2024-04-01,hull_inspection,,,,,FR 30,25 %,,Flat bottom",
        "2024-05-01,hull_inspection,,,,,,,2,whole hull",
        "2024-06-01,retrofit,,,,,,,,",
    ]
    batch = read(HEAD + "\n".join(rows))
    given = [
        event.model_dump(exclude={"time", "ship", "kind", "withdrawn"}, exclude_none=True) for event in batch.events
    ]
    assert given == [
        {"until": datetime(2024, 1, 9, tzinfo=UTC)},
        {"coating": "Silicone 9"},
        {"port": "NLRTM", "cargo": False},
        {"fouling_rating": 30, "cover_pct": 25, "zone": "flat_bottom"},
        {"imo_rating": 2},
        {},
    ]
    assert (batch.rejects, batch.warnings) == ([], [])


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("excluded_period,,,,,,,,", "an excluded_period needs its end"),
        ("excluded_period,soon,,,,,,,", "until is 'soon', but must be a date"),
        ("excluded_period,2023-01-01,,,,,,,", "until is '2023-01-01': must be later"),
        ("port_call,,,NLRTM,maybe,,,,", "cargo is 'maybe', but must be true or false"),
        ("hull_inspection,,,,,,,2.5,", "imo_rating is 2.5"),
        ("hull_inspection,,,,,heavy,,,", "fouling_rating is 'heavy', but must be a number"),
        ("hull_inspection,,,,,30,,,side", "'side' is not a zone (did you mean sides?)"),
    ],
)
def test_a_bad_detail_rejects_its_event(read, row, reason):
    batch = read(f"{HEAD}2024-01-01,{row}\n")
    assert (batch.events, reason in batch.rejects[0].reason) == ([], True)


def test_a_detail_of_another_kind_does_not_cost_the_event(read):
    batch = read("time,kind,port\n2024-01-01,hull_cleaning,Singapore\n")
    assert (events_of(batch, "port"), "only for a port_call" in batch.warnings[0]) == (
        [("01-01 00", "hull_cleaning", None)],
        True,
    )


def test_an_offices_list_of_work(drafted):
    text = (
        "Vessel;Completed;Work done;Yard;Cost (USD);Paint system\n"
        "MV Alder;14.03.2022;Dry docking;Lisbon;850.000,00;SPC 60\n"
        "Birch;20.05.2023;Hull cleaning + propeller polish;;21.000,00;\n"
        "Birch;21.06.2023;Class survey;;;\n"
    )
    batch = drafted(text, {'"Class survey"': "[]"}, fleet=fleet_of("alder", "birch"))
    assert events_of(batch, "ship", "cost", "coating", "note") == [
        ("03-14 00", "dry_dock", "alder", 850_000, "SPC 60", "Lisbon"),
        ("05-20 00", "hull_cleaning", "birch", 21_000, None, None),
        ("05-20 00", "propeller_polish", "birch", None, None, None),
    ]
    assert (batch.rejects, batch.warnings, batch.skipped) == ([], [], {"no event": 1})


def test_a_list_with_a_column_of_dates_for_each_kind_of_work(drafted):
    text = (
        "Vessel,Dry dock in,Dry dock out,Last hull cleaning,Next dry dock\n"
        "Alder,2022-03-01,2022-03-14,2023-08-02,2027-03-01\nBirch,2021-01-05,2021-01-20,,2026-01-05\nCedar,,,,2028-01-01\n"
    )
    batch = drafted(text, fleet=fleet_of("alder", "birch", "cedar"))
    expected = [
        ("03-14 00", "dry_dock", "alder"),
        ("08-02 00", "hull_cleaning", "alder"),
        ("01-20 00", "dry_dock", "birch"),
    ]
    assert (events_of(batch, "ship"), batch.rejects) == (expected, [])


def test_a_list_of_one_kind(read):
    columns = '[time]\ncolumns = "Left yard"\n[events]\nkind = "dry_dock"\ndetails.coating = "Paint"'
    assert events_of(read("Left yard,Paint\n2022-03-14,SPC\n", columns), "coating") == [("03-14 00", "dry_dock", "SPC")]


def reports(column, *rows):
    return f"time,sog_kn,{column}\n" + "".join(f"2024-03-{day:02}T12:00Z,{row}\n" for day, row in enumerate(rows, 1))


@pytest.mark.parametrize(
    ("rows", "calls"),
    [
        (["0,Santos", "0,Santos", "12,At sea", "12,", "12,-", "7,Durban", "0,Durban"], [(1, "Santos"), (6, "Durban")]),
        (["0,Santos", "12,Durban", "12,Durban", "12,Durban", "0,Durban"], [(1, "Santos"), (5, "Durban")]),
        (["0,Dover", "12,", "12,", "0,Dover"], [(1, "Dover"), (4, "Dover")]),
        (["0,88", "12,90"], []),
    ],
)
def test_a_port_column_gives_one_call_for_each_stay_and_none_for_a_destination(read, rows, calls):
    batch = read(reports("Port", *rows))
    assert [(event.time.day, event.port) for event in batch.events] == calls
    assert (len(batch.readings), batch.derived.total()) == (len(rows), len(calls))


def test_a_draft_finds_the_ports_of_arrivals_and_departures(drafted):
    text = reports("Report,From,To", "0,Departure,Santos,Durban", "12,Noon,Santos,Durban", "9,Arrival,Santos,Durban")
    assert events_of(drafted(text), "port") == [
        ("03-01 12", "port_call", "Santos"),
        ("03-03 12", "port_call", "Durban"),
    ]

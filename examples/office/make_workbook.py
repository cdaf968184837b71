"""Writes noon-reports.xlsx: three simulated ships' reports, as an office would keep them. Run it in this folder."""

from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import xlsxwriter

from fairhull_sim import Voyage

START, DAYS = datetime(2024, 1, 1, tzinfo=UTC), 425
SHEETS = {
    "MT Boreal Tern": Voyage("joins-fouled", number=1, start=START, days=DAYS, cleanings=[]),
    "Pacific Dawn": Voyage("cleaned", number=2, start=START, days=DAYS),  # the former name of Coral Gannet
    "Dawn Fulmar 2024-25": Voyage("clean", number=3, start=START, days=DAYS),
}
GROUPS = {
    **{name: [] for name in ("Date", "Ship's time", "UTC +/-", "Report", "Steaming hours")},
    "Latitude": ["Deg", "Min", "N/S"],
    "Longitude": ["Deg", "Min", "E/W"],
    "Distance (nm)": ["Observed", "Log"],
    **{name: [] for name in ("Course", "Avg RPM")},
    "Draft (m)": ["Fwd", "Aft"],
    "ME cons (mt)": ["HSFO", "VLSFO", "MGO"],
    "AE and boiler (mt)": ["HSFO", "VLSFO", "MGO"],
    "Wind": ["Bft", "Dir"],
    "Sea": ["Douglas", "Dir"],
    **{name: [] for name in ("Sea temp (°C)", "Remarks")},
}
OPTIONS = {"default_date_format": "dd/mm/yyyy", "remove_timezone": True}
POINTS = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"]
DOUGLAS_FROM_M = [0.01, 0.1, 0.5, 1.25, 2.5, 4, 6, 9, 14]
LCV_MJ_KG = [40.2, 41.2, 42.7]


def position(degrees, sides):
    minutes = round(abs(degrees) * 600) / 10
    return [int(minutes // 60), round(minutes % 60, 1), sides[degrees < 0]]


def by_grade(hfo_t, grade):
    """The same energy in the grade that is burnt, and the other grades left blank."""
    return [round(hfo_t * 40.2 / lcv, 1) or None if place == grade else None for place, lcv in enumerate(LCV_MJ_KG)]


def row(report, number):
    hours, zone_h = report["period_h"], round(report["lon"] / 15)
    local = report["time"].replace(tzinfo=None) + timedelta(hours=zone_h)
    at_sea = report["fuel_t_per_day"] > 0
    kind = ("Noon" if at_sea else "Noon in port") if report["time"].hour == 12 else "Arrival" if at_sea else "Departure"
    grade = 2 if report["lat"] > 45 else number // 90 % 2  # gas oil in the emission control areas of the north
    main_t, all_t = report["fuel_t_per_day"] * hours / 24, report["co2_t_per_day"] / 3.114 * hours / 24
    sailing = [round(report["sog_kn"] * hours), round(report["stw_kn"] * hours), report["cog_deg"], report["shaft_rpm"]]
    force = round((report["wind_speed_ms"] / 0.836) ** (2 / 3))
    return [
        *(local.date(), local.time(), zone_h, kind, round(hours, 1) if at_sea else None),
        *position(report["lat"], "NS"),
        *position(report["lon"], "EW"),
        *(sailing if at_sea else [None] * 4),
        *(report["draught_fore_m"], report["draught_aft_m"]),
        *by_grade(main_t, grade),
        *by_grade(all_t - main_t, grade if at_sea else 2),
        *(force, POINTS[round(report["wind_from_deg"] / 45)] if force > 1 else "VAR"),
        *(int(np.digitize(report["wave_height_m"], DOUGLAS_FROM_M)), POINTS[round(report["wave_from_deg"] / 45)]),
        *(report["water_temp_c"], "Fuel changeover" if number % 90 == 0 and number else None),
    ]


def rows_of(voyage):
    reports = pl.concat(pl.DataFrame(piece) for piece in voyage.reports())
    return [row(report, number) for number, report in enumerate(reports.iter_rows(named=True))]


def with_slips(rows):
    rows[40][11] = "see remarks"
    del rows[200]  # a report that never came
    return rows


def write_ship(book, name, rows):
    sheet, heading = book.add_worksheet(name), book.add_format({"bold": True, "align": "center", "text_wrap": True})
    sheet.write(0, 0, "Noon reports (made up)")
    sheet.set_column(0, 4, 12)
    column = 0
    for group, names in GROUPS.items():
        sheet.merge_range(2, column, 2 if names else 3, column + max(len(names) - 1, 0), group, heading)
        sheet.write_row(3, column, names, heading)
        column += len(names) or 1
    clock = book.add_format({"num_format": "hh:mm"})
    for line, cells in enumerate(rows, 4):
        sheet.write_row(line, 0, cells)
        sheet.write(line, 1, cells[1], clock)
    sheet.write_row(len(rows) + 5, 0, ["Total", None, None, None, round(sum(cells[4] or 0 for cells in rows), 1)])


def write_work(book):
    sheet = book.add_worksheet("Hull work")
    sheet.set_column(0, 2, 16)
    sheet.write_row(0, 0, ["Time UTC", "Ship", "Kind", "Cost"])
    rows = []
    for voyage in SHEETS.values():
        events = pl.DataFrame(voyage.events()).fill_nan(None).filter("logged").select("time", "kind", "cost").rows()
        events += [(datetime(2023, 12, 20, tzinfo=UTC), "dry_dock", None)] * (voyage.scenario != "joins-fouled")
        rows += [[time, voyage.name, kind.replace("_", " ").capitalize(), cost] for time, kind, cost in events]
    for line, cells in enumerate(rows, 1):
        sheet.write_row(line, 0, cells)


if __name__ == "__main__":
    with xlsxwriter.Workbook("noon-reports.xlsx", OPTIONS) as workbook:
        workbook.set_properties({"created": START})
        for tab, ship in SHEETS.items():
            write_ship(workbook, tab, with_slips(rows_of(ship)))
        write_work(workbook)

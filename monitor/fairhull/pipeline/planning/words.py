"""A plan's reason and assumptions, as whole sentences."""

from fairhull.fleet.policy import Costs
from fairhull.pipeline.planning.records import as_date
from fairhull_core.decisions.cleaning_plan import Ground, Plan
from fairhull_core.decisions.next_dock import DockBasis, NextDock
from fairhull_core.decisions.record import ShipRecord
from fairhull_core.fouling.reference import ReferenceKind

_REASONS = {
    Ground.PAYS_NOW: "The ship needs at least {low} more power, so a cleaning now pays even on cautious estimates.",
    Ground.BETTER_LATER: "The hull is fouled, but a later cleaning saves more than one now.",
    Ground.JUST_CLEANED: "Some fouling is left, but the last cleaning is so recent that another would not help.",
    Ground.NOT_SURE_YET: "The hull is fouled, but a cleaning now would not yet pay on cautious estimates.",
    Ground.DOCK_IS_NEAR: "The dry dock is so near that a cleaning may not pay before it.",
    Ground.NOT_FOULED: "The data shows too little fouling to justify a cleaning today.",
    Ground.TOO_SOON: "The last cleaning is so recent that another would not help.",
    Ground.DOES_NOT_PAY: "At these prices and with this much sailing, a cleaning would cost more than it saves.",
    Ground.TOO_LITTLE_DATA: "There is not enough data on power or fuel yet.",
    Ground.NOT_SAILING: "The ship has not sailed recently, so the value of a cleaning is unknown.",
    Ground.WORK_NOT_MEASURED: "The ship has not sailed enough since the last cleaning to show what it removed.",
    Ground.START_UNKNOWN: "The change since the data began does not justify a cleaning, but the hull may have been"
    " fouled already. Enter the sea trial curves or the last dry dock, or inspect the hull.",
    Ground.NOT_PROVEN: "The ship may need up to {high} more power, but that is too uncertain to advise a cleaning."
    " An inspection would show the hull's state.",
    Ground.MAY_NOT_PAY: "The hull is fouled and a cleaning may pay, but not on cautious estimates."
    " An inspection would show the hull's state.",
}
_DOCKS = {
    DockBasis.PLANNED: "The next dry dock is on {day}.",
    DockBasis.OVERDUE: "The dry dock planned for {unused} is not recorded, so it is assumed to be due now.",
    DockBasis.CYCLE: "The next dry dock is assumed to be on {day}, five years after the last one.",
    DockBasis.UNKNOWN: "The next dry dock is assumed to be in two years, on {day}.",
}
_LEFTOVER = "The fouling that remained after the last cleaning is estimated from how much the cleaning removed."
_REFERENCES: dict[ReferenceKind | None, str] = {
    ReferenceKind.START_OF_DATA: "Only the fouling since the data began is counted.",
    ReferenceKind.DOCKING_DATE: "Fouling from before the data began was not measured. A typical value is assumed.",
}


def reason(plan: Plan) -> str:
    excess = plan.excess
    return _REASONS[plan.ground].format(low=f"{100 * excess.low:.0f} %", high=f"{100 * excess.high:.0f} %")


def assumptions(record: ShipRecord, plan: Plan, costs: Costs, price_per_t: float) -> str:
    share, regrowth, measured = plan.response
    source = "from the settings" + f" and {measured} measured cleaning{'s' * (measured > 1)}" * (measured > 0)
    carbon = " with its CO₂" * (price_per_t > costs.fuel_price_per_t)
    count = len(plan.cleaning_days) or None
    sentences = (
        f"A tonne of fuel costs {price_per_t:,.0f} {costs.currency}{carbon}, and a cleaning"
        f" {costs.cleaning_cost:,.0f} {costs.currency}.",
        f"A cleaning removes {100 * share.value:.0f} % of the excess power, and the hull then fouls"
        f" {regrowth.value:.1f} times as fast ({source}).",
        "The ship keeps sailing as in the last three months.",
        _dock(plan.dock),
        count and f"The saving compares {count} cleaning{'s' * (count > 1)} before the dry dock with no cleaning.",
        _LEFTOVER if plan.excess.low > record.last["excess_power_low_pct"] / 100 else _REFERENCES.get(record.reference),
    )
    return " ".join(filter(None, sentences))


def _dock(dock: NextDock) -> str:
    unused = None if dock.unused_day is None else _in_words(dock.unused_day)
    sentence = _DOCKS[dock.basis].format(day=_in_words(dock.day), unused=unused)
    if dock.basis in (DockBasis.PLANNED, DockBasis.OVERDUE):
        return sentence
    if unused is None:
        return f"{sentence} Set next_dry_dock to change this."
    return f"{sentence} The next_dry_dock of {unused} has passed, or is too far ahead."


def _in_words(day: int) -> str:
    date = as_date(day)
    return f"{date.day} {date:%b %Y}"

"""What each kind of alert is called, says, and asks of its reader. Pages, notices and the manual take it from here."""

from datetime import UTC, datetime
from typing import NamedTuple


class AlertWording(NamedTuple):
    title: str
    sentence: str
    """Filled in with the alert's evidence, and with the `name` of its subject."""
    action: str
    urgent: bool = False
    about_sensor: bool = False
    """While it is open, the hull's verdict carries the caution "sensor alert"."""
    caution: str = ""
    """Another caution beside that verdict, in lower case."""
    how_sure: str = ""
    cost: str = ""
    """This and `how_sure` are lines of its notice."""


_RANGE = "(95 % interval {low_pct:.1f} to {high_pct:.1f} %)"
_BY_INTERVAL = "The whole 95 % interval was beyond the limit for several days."
_SEEN = "This was seen directly in the readings."
_COST_OF_A_SENSOR = "Not estimated. Until this is fixed, the figures for the hull are less certain."
_STEP = f"Around {{since}}, the power that the ship needs changed by {{estimate_pct:+.1f}} % {_RANGE}."
_JUMP = f"Since {{since_time}}, the ship needs {{estimate_pct:.0f}} % more power for its speed {_RANGE}.{{moved}}"
ALERT_KINDS = {
    "hull_degraded": AlertWording(
        "Fouling over the limit",
        f"The ship needs {{estimate_pct:.1f}} % more power than with a clean hull {_RANGE}.",
        "Check for sensor alerts first. If a cleaning pays, have divers inspect the hull, and record the cleaning.",
        urgent=True,
    ),
    "speed_log_drift": AlertWording(
        "Speed log drift",
        f"The speed log has drifted by {{estimate_pct:+.1f}} % {_RANGE}. The hull figure is corrected for this.",
        "Have the transducer cleaned and the speed log calibrated, and record the calibration.",
        about_sensor=True,
        how_sure=_BY_INTERVAL,
        cost=_COST_OF_A_SENSOR,
    ),
    "propeller_or_torque_meter": AlertWording(
        "Propeller or torque meter",
        f"Torque at a given rpm and speed has changed by {{estimate_pct:+.1f}} % {_RANGE}."
        " The propeller has become rough, or the torque meter has drifted.",
        "Have the torque meter checked in port. If it is right, have the propeller inspected and polished.",
        about_sensor=True,
        how_sure=_BY_INTERVAL,
        cost="Not estimated. A rough propeller costs fuel, but a faulty meter does not.",
    ),
    "fuel_meter": AlertWording(
        "Fuel meter",
        f"Fuel for a given shaft power has changed by {{estimate_pct:+.1f}} % {_RANGE}.",
        "Check the fuel meter against tank soundings. Then check fuel quality, any shaft generator, and the engine.",
        about_sensor=True,
        how_sure=_BY_INTERVAL,
        cost=_COST_OF_A_SENSOR,
    ),
    "torque_offset": AlertWording(
        "Torque offset",
        "With the shaft at rest, the torque meter reads {estimate_pct:+.1f} % of the torque at sea.",
        "Have the torque meter zeroed, and record the calibration.",
        about_sensor=True,
        how_sure=_SEEN,
        cost=_COST_OF_A_SENSOR,
    ),
    "sensor_frozen": AlertWording(
        "Sensor frozen",
        "{name} repeated one value for {hours:.0f} hours at sea.",
        "Ask the crew if the display changes. If it does, restart the data logger. If not, restart the instrument.",
        about_sensor=True,
        how_sure=_SEEN,
        cost=_COST_OF_A_SENSOR,
    ),
    "sensor_silent": AlertWording(
        "Sensor silent",
        "{name} sent nothing for {hours:.0f} hours.",
        "Check the instrument's power supply and cable. Also check whether its column or sentence was renamed.",
        about_sensor=True,
        how_sure=_SEEN,
        cost=_COST_OF_A_SENSOR,
    ),
    "ship_silent": AlertWording(
        "Ship silent",
        "The ship has sent nothing for more than {limit}.",
        "Check the satellite link, the data logger and the ship's id. Then look for its data among the rejects.",
    ),
    "anemometer": AlertWording(
        "Anemometer",
        f"The anemometer differs from the weather data by {{estimate_pct:+.1f}} % {_RANGE}."
        " The hull figure uses the weather data's wind instead.",
        "Have the anemometer's cups, bearings and unit checked.",
        about_sensor=True,
        how_sure=_BY_INTERVAL,
        cost="Not estimated. The figures for the hull are still good.",
    ),
    "power_jump": AlertWording(
        "Power jump",
        f"{_JUMP} Look for a net or rope in the propeller, for damage, and for a faulty sensor.",
        "Call the ship now. Ask about vibration, the engine's load and exhaust temperatures, and what changed.",
        urgent=True,
        caution="power jump",
        how_sure="The rise is well outside what this ship's power usually does in such weather. Its cause is a guess.",
        cost="Not estimated. If it is real, the fuel for each mile has risen by as much.",
    ),
    "unexplained_change": AlertWording(
        "Unexplained change",
        f"{_STEP} Fouling does not grow so fast. Likely causes: damage to the hull or propeller, a tow or deck cargo,"
        " another fuel, a new route, or a sensor. What happened?",
        "Ask the ship what changed near that date, and record it under Questions on the page. The date alone is"
        " enough.",
        caution="unexplained change",
        how_sure="The change is measured, but its cause is a guess.",
        cost="Not estimated. Until the cause is known, the change counts neither as fouling nor as a saving.",
    ),
    "long_idle": AlertWording(
        "Long idle spell",
        "The ship has been idle for {idle_days:g} days. A hull at rest fouls quickly.",
        "Consider an inspection before the ship sails. Check whether the charter party's fouling clause applies.",
        how_sure="The idle days were counted from the ship's speed. Any fouling from them is not measured yet.",
        cost="Not known until the ship has sailed again.",
    ),
    "low_gm": AlertWording(
        "Low GM",
        "The roll period of {period_s:.1f} s indicates a GM of {gm_m:.2f} m ({gm_low_m:.2f} to {gm_high_m:.2f})."
        " This is below the limit of {min_gm_m:g} m. Check the loading computer.",
        "Call the master now, and ask for the loading computer's GM. Do not order ballasting from this figure.",
        urgent=True,
        how_sure="In three roll records in a row, the whole interval was below the limit. GM from rolling is a rough"
        " estimate.",
        cost="This is a matter of safety, not of fuel.",
    ),
}
_OTHER_SENTENCES = {
    ("power_jump", "propeller"): (
        f"{_JUMP} The shaft is heavier to turn: a net or rope in the propeller, blade damage, or a faulty meter."
    ),
    ("power_jump", "resistance"): f"{_JUMP} The ship meets more resistance: ice, a tow, damage, or something caught.",
    ("power_jump", "torque_meter"): f"{_JUMP} The fuel has not followed, so check the torque meter first.",
    ("power_jump", "speed_log"): f"{_JUMP} The speed log has fallen against the ground speed, so check it first.",
    ("power_jump", "report"): (
        f"The report for the time since {{since_time}} is {{estimate_pct:+.0f}} % off the power that the ship has"
        f" needed lately {_RANGE}.{{moved}} Ask the ship to check its fuel, hours and distance."
    ),
    ("unexplained_change", "fall"): (
        f"{_STEP} Likely causes: a retrofit, a cleaning that was not recorded, another fuel, a new route, or a sensor."
        " What happened?"
    ),
    ("unexplained_change", "propeller"): (
        f"{_STEP} The shaft is heavier to turn, and the fuel confirms it. Likely causes: a rope or net, or damaged"
        " blades. What happened?"
    ),
    ("unexplained_change", "fuel"): (
        f"Around {{since}}, the fuel at a given rpm and speed changed by {{estimate_pct:+.1f}} % {_RANGE}. That is not"
        " the hull. Likely causes: another fuel, the engine, a shaft generator, or the fuel meter. What happened?"
    ),
    ("unexplained_change", "current"): (f"{_STEP} The likely cause is a new route with other currents. What happened?"),
    ("unexplained_change", "doubt"): (
        f"Since {{since}}, the power that the ship needs has risen by {{estimate_pct:.1f}} % {_RANGE}. The data cannot"
        " tell whether this is the hull. Has the route, the fuel or a sensor changed? If not, have the hull inspected."
    ),
    ("unexplained_change", "spell"): (
        f"Since {{since}}, the power on many days has been {{estimate_pct:+.0f}} % off {_RANGE}. Those days are left"
        " out of the hull figure. Likely causes: ice, towing, or a faulty sensor. What is happening?"
    ),
    ("propeller_or_torque_meter", "torque_against_fuel"): (
        f"Measured power for a given fuel rate has risen by {{estimate_pct:.1f}} % {_RANGE}."
        " The torque meter reads too high, or the fuel meter too low."
    ),
    ("long_idle", "warm_water"): (
        "The ship has been idle for {idle_days:g} days, {warm_days:g} of them in water of {warm_water_c:g} °C or more."
        " A hull fouls quickly in warm water."
    ),
    ("sensor_frozen", "all_sensors"): "The ship's data repeated the same values for {hours:.0f} hours at sea.",
}
_READINGS = {"rpm_pct": "rpm", "fuel_pct": "fuel", "speed_log_pct": "speed log"}
_SUBJECTS = {
    "speed_log": "The speed log",
    "ground_speed": "The speed over ground",
    "power": "The power or fuel reading",
    "rpm": "The shaft speed",
    "anemometer": "The anemometer",
    "all_sensors": "The ship",
}


def wording_of(kind: str) -> AlertWording:
    """A kind from a later release is shown by its name."""
    return ALERT_KINDS.get(kind) or AlertWording(kind.replace("_", " ").capitalize(), "", "See the ship's page.")


def alert_sentence(kind: str, subject: str, evidence: dict[str, float]) -> str:
    since = datetime.fromtimestamp(evidence.get("since_s", 0), UTC)
    moved = ", ".join(f"{words} {evidence[name]:+z.0f} %" for name, words in _READINGS.items() if name in evidence)
    return _OTHER_SENTENCES.get((kind, subject), ALERT_KINDS[kind].sentence).format(
        name=_SUBJECTS.get(subject),
        since=f"{since.day} {since:%b %Y}",
        since_time=f"{since:%Y-%m-%d %H:%M} UTC",
        moved=moved and f" Other readings: {moved}.",
        **evidence,
    )

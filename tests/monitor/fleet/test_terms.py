"""Dated prices, owners and charters in the fleet file."""

from datetime import date

import pytest

from fairhull.errors import FairhullError
from fairhull.fleet import load_fleet
from tests.support.voyages import write_fleet

FLEET = """
[costs]
fuel_price_per_t = 500
[[prices]]
from = 2025-06-01
fuel_price_per_t = 700
carbon_price_per_t = 80
[[prices]]
from = 2025-01-01
fuel_price_per_t = 600
"""
CHARTER = "[[ship.charters]]\nfrom = 2025-01-01\n"


def ship_with(tmp_path, text):
    path = write_fleet(tmp_path / "fleet.toml", "a")
    path.write_text(path.read_text() + text)
    return load_fleet(path).ships["a"]


@pytest.mark.parametrize(
    ("own", "fuel_prices"),
    [
        ("", [500, 600, 600, 700]),
        ("[[ship.prices]]\nfrom = 2025-03-01\nfuel_price_per_t = 900\n", [500, 600, 900, 900]),
        ("[ship.costs]\nfuel_price_per_t = 900\n", [900, 900, 900, 900]),
    ],
)
def test_a_ship_follows_the_fleets_price_until_it_has_its_own(tmp_path, own, fuel_prices):
    ship = ship_with(tmp_path, own + FLEET)
    costs = [ship.costs_on(day) for day in (date(2024, 12, 31), date(2025, 1, 1), date(2025, 5, 31), date(2025, 6, 1))]
    assert [each.fuel_price_per_t for each in costs] == fuel_prices
    assert [each.carbon_price_per_t for each in costs] == [0, 0, 0, 80]
    assert ship.model_validate(ship.description()) == ship.model_validate(dict(ship)) == ship
    assert ship.costs_on(date.max) is costs[-1]  # not made again for each voyage
    assert ship.model_copy(update={"prices": ()}).costs_on(date.max) == ship.costs


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("[[prices]]\nfuel_price_per_t = 1\n", "line 9: prices.from is missing"),
        ("[[prices]]\nfrm = 2025-01-01\n", "line 10: unknown key 'frm'. The nearest known one is 'from'"),
        ("[[ship.prices]]\nfrom = 2025-01-01\n", "line 9, ship 'a': prices: give fuel_price_per_t or"),
        (FLEET.replace("06-01", "01-01"), "fuel_price_per_t is given twice for 2025-01-01"),
        (CHARTER + "until = 2024-01-01\n", "line 11, ship 'a': the charter ends on 2024-01-01"),
        (CHARTER + CHARTER.replace("01-01", "03-01"), "has not ended when that from 2025-03-01 begins"),
    ],
)
def test_mistakes(tmp_path, text, error):
    with pytest.raises(FairhullError, match=error):
        ship_with(tmp_path, text)

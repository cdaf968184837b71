"""What the EU's carbon schemes need to know of a ship and her ports."""

from pydantic import Field, field_validator

from fairhull.fleet.charters import ONE_LINE
from fairhull.fleet.policy import Policy
from fairhull_core.fuel import LngEngine
from fairhull_core.trade.ports import locode


class OwnPort(Policy):
    """A port or a terminal that the list lacks."""

    code: str = Field(
        title="Code", description="Its UN/LOCODE. If it has none, invent one that starts with the country's letters"
    )
    name: str = Field(
        min_length=1, max_length=64, pattern=ONE_LINE, title="Name", description="Its name, as reports give it"
    )
    lat: float = Field(ge=-90, le=90, title="Latitude", description="Latitude of the berths, degrees north")
    lon: float = Field(ge=-180, le=180, title="Longitude", description="Longitude, degrees east")

    @field_validator("code")
    @classmethod
    def _is_a_locode(cls, text: str) -> str:
        if code := locode(text.upper()):
            return code
        raise ValueError("must be two letters for the country and three for the place, such as NLRTM")


class CarbonRules(Policy):
    """Facts that no reading gives."""

    lng_engine: LngEngine | None = Field(
        None,
        title="Main engine on LNG",
        description="The kind of main engine on LNG, for its methane slip. Default: any, which gives a range",
    )
    auxiliary_lng_engine: LngEngine | None = Field(
        None, title="Generators on LNG", description="The kind of generator engine on LNG. Default: any"
    )
    ice_class: bool = Field(
        False, title="Ice class", description="Class IA or higher, which needs 5 % fewer allowances"
    )
    wind_propulsion_pct: float = Field(
        0.0,
        ge=0,
        le=100,
        title="Wind propulsion",
        description="The certified share of wind in the propulsion power, which FuelEU rewards",
    )
    penalty_years: tuple[int, ...] = Field(
        (),
        max_length=100,
        title="Years with a FuelEU penalty",
        description="Years for which a FuelEU penalty was paid. Each in a row adds 10 % to the next",
    )
    pool_price_per_t: float | None = Field(
        None,
        ge=0,
        le=1e12,
        title="Pool price",
        description="Price of a tonne of FuelEU balance in a pool, in the ship's currency",
    )
    fueleu_in_eea_from: int | None = Field(
        None,
        ge=2025,
        le=2200,
        title="FuelEU in Norway and Iceland from",
        description="The first year in which FuelEU covers Norway and Iceland. Default: none",
    )
    anchorage_in_port: bool = Field(
        False,
        title="Anchorage counts as port",
        description="Whether waiting near a port of call is inside its limits. Otherwise it is part of the voyage",
    )
    ports: tuple[OwnPort, ...] = Field(
        (), max_length=1000, title="Your own ports", description="Ports that the list lacks or misplaces"
    )

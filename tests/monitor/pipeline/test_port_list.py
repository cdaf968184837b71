import pytest

from fairhull.fleet.carbon import OwnPort
from fairhull.pipeline.trade.port_list import port_list
from fairhull_core.trade.schemes import region_of


@pytest.mark.parametrize(
    ("lat", "lon", "code"),
    [(51.95, 4.04, "NLRTM"), (36.13, -5.43, "ESALG"), (36.135, -5.365, "GIGIB"), (35.89, -5.49, "MAPTM"),
     (51.125, 1.335, "GBDVR"), (50.967, 1.86, "FRCQF"), (33.61, -7.6, "MACAS"), (28.14, -15.41, "ESLPA"),
     (40.6, -74.03, "USNYC"), (37.94, 23.6, "GRPIR"), (36.12, -5.40, None), (51.03, 1.58, None), (30, -40, None)],
)  # fmt: skip
def test_a_berth_is_named_and_the_middle_of_a_strait_is_not(lat, lon, code):
    port = port_list().at(lat, lon).port
    assert (port and port.code) == code


def test_the_bay_of_gibraltar_may_be_either_side_and_the_ocean_is_outside():
    bay, ocean = (
        {region_of(port).state for port in port_list().at(*at).candidates} for at in ((36.12, -5.4), (30, -40))
    )
    assert (bay, ocean) == ({"ES", ""}, {""})


@pytest.mark.parametrize(
    ("text", "position", "code"),
    [("NL RTM", (), "NLRTM"), ("nlrtm", (), "NLRTM"), ("ROTTERDAM", (), "NLRTM"), ("DOVER", (), "GBDVR"),
     ("Antwerpen", (), "BEANR"), ("Antwerp", (), "BEANR"), ("travemunde", (), "DETRV"), ("NOZZZ", (), "NOZZZ"),
     ("Portsmouth", (), None), ("Portsmouth", (50.8, -1.1), "GBPME"), ("NOZZZ", (1.2, 103.8), None),
     ("for orders", (), None), ("?", (), None)],
)  # fmt: skip
def test_codes_and_names(text, position, code):
    place = port_list().named(text, *position)
    assert (place and place.port and place.port.code) == code


def test_a_users_own_port():
    ports = port_list((OwnPort(code="no xyz", name="Platform 7", lat=58.4, lon=1.9),))
    assert ports.at(58.41, 1.9).port == ports.named("platform 7").port == ("NOXYZ", "Platform 7", 58.4, 1.9, True)

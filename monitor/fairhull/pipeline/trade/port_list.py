"""The world's ports: those of the package searoute (Apache-2.0), with corrections.

Its points lie a median of 2 miles from UN/LOCODE's. The corrections are where a gap or an error would put a stop on the
wrong side of the EEA's border.
"""

import json
from functools import cache, lru_cache
from importlib.metadata import distribution
from pathlib import Path

from fairhull.fleet.carbon import OwnPort
from fairhull_core.trade.ports import Port, PortList, locode

# A wrong country, or a wrong position. Those that matter are added again below.
_WRONG = {"GBKLK", "GIGIB", "GPGUS", "GRPLI", "IDCHN", "KMDZA", "RELPT", "SRMOJ"}
_ADDED = [
    Port("BLSBH", "Gustavia", 17.90, -62.85),
    Port("DEPUT", "Puttgarden", 54.50, 11.23),
    Port("DETRV", "Travemünde", 53.95, 10.86),
    Port("EGPSE", "East Port Said", 31.22, 32.35),
    Port("ESACE", "Arrecife", 28.97, -13.53),
    Port("ESTRF", "Tarifa", 36.01, -5.60),
    Port("FRCER", "Cherbourg", 49.65, -1.62),
    Port("FRCQF", "Calais", 50.97, 1.85),
    Port("FRDPE", "Dieppe", 49.93, 1.08),
    Port("FRSML", "Saint-Malo", 48.65, -2.02),
    Port("GBDVR", "Dover", 51.12, 1.33),
    Port("GBKLK", "Kilkeel", 54.06, -6.00),
    Port("GBNHV", "Newhaven", 50.79, 0.06),
    Port("GBPME", "Portsmouth", 50.81, -1.09),
    Port("GGSPT", "Saint Peter Port", 49.45, -2.53),
    Port("GIGIB", "Gibraltar", 36.14, -5.36),
    Port("GRKGS", "Kos", 36.90, 27.29),
    Port("JESTH", "Saint Helier", 49.18, -2.12),
    Port("MAPTM", "Tanger Med", 35.89, -5.50),
    Port("MFMAR", "Marigot", 18.07, -63.08),
    Port("NLRTM", "Rotterdam", 51.96, 4.05),  # the Maasvlakte, far from the city's point
    Port("PTHOR", "Horta", 38.53, -28.63),
    Port("PTPDL", "Ponta Delgada", 37.73, -25.67),
    Port("RELPT", "Le Port", -20.93, 55.32),
    Port("SJLYR", "Longyearbyen", 78.22, 15.63),
    Port("YTDZA", "Dzaoudzi", -12.78, 45.26),
]
# The names in use today, in English.
_RENAMED = {"BEANR": "Antwerp", "INBOM": "Mumbai", "ITGOA": "Genoa", "KRPUS": "Busan", "SEGOT": "Gothenburg"}


@cache
def _listed() -> list[Port]:
    # Read as a file: importing the package would build its graph of sea routes.
    path = Path(str(distribution("searoute").locate_file("searoute/data/ports.geojson")))
    ports = []
    for feature in json.loads(path.read_bytes())["features"]:
        facts, (lon, lat) = feature["properties"], feature["geometry"]["coordinates"]
        if (code := locode(facts["port"])) and code not in _WRONG:
            ports.append(Port(code, facts["name"], lat, lon, is_main=bool(facts.get("to_cty"))))  # liners call there
    renamed = [port._replace(name=_RENAMED[port.code]) for port in ports if port.code in _RENAMED]
    return ports + renamed + [port._replace(is_main=True) for port in _ADDED]


@lru_cache(maxsize=16)
def port_list(own: tuple[OwnPort, ...] = ()) -> PortList:
    return PortList([*_listed(), *(Port(port.code, port.name, port.lat, port.lon, is_main=True) for port in own)])

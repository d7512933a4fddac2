"""The inputs, measurements and forecasts of BOPTEST's test case, under BOPTEST's names and units."""

from typing import NamedTuple

TEST_CASE = "bestest_hydronic_heat_pump"


class Point(NamedTuple):
    """What the point lists say of one signal."""

    unit: str | None
    description: str
    minimum: float | None = None
    maximum: float | None = None


class Override(NamedTuple):
    """A signal that a client may take over: the input that holds its value, and the one that switches."""

    value: str
    switch: str


MODULATION = Override("oveHeaPumY_u", "oveHeaPumY_activate")
SET_POINT = Override("oveTSet_u", "oveTSet_activate")
FAN = Override("oveFan_u", "oveFan_activate")
PUMP = Override("ovePum_u", "ovePum_activate")
OVERRIDES = (MODULATION, SET_POINT, FAN, PUMP)

INPUTS = {
    MODULATION.switch: Point(None, f"1 applies {MODULATION.value}; 0 returns to the baseline controller"),
    MODULATION.value: Point("1", "Compressor speed, as a share of its top speed", 0, 1),
    SET_POINT.switch: Point(None, f"1 applies {SET_POINT.value}; 0 returns to the baseline schedule"),
    SET_POINT.value: Point("K", "Operative temperature that the baseline controller aims at", 278.15, 308.15),
    FAN.switch: Point(None, f"1 applies {FAN.value}; 0 lets the fan run with the compressor"),
    FAN.value: Point("1", "The evaporator's fan: on from 0.5, else off", 0, 1),
    PUMP.switch: Point(None, f"1 applies {PUMP.value}; 0 lets the pump run with the compressor"),
    PUMP.value: Point("1", "The floor circuit's pump: on from 0.5, else off", 0, 1),
}

WEATHER = {
    "ceiHei": Point("m", "Height of the cloud base"),
    "cloTim": Point("s", "Clock time since 1 January 00:00"),
    "HDifHor": Point("W/m2", "Diffuse sunlight on the horizontal"),
    "HDirNor": Point("W/m2", "Direct sunlight on a plane that faces the sun"),
    "HGloHor": Point("W/m2", "All sunlight on the horizontal"),
    "HHorIR": Point("W/m2", "Infrared radiation from the sky on the horizontal"),
    "lat": Point("rad", "The site's latitude"),
    "lon": Point("rad", "The site's longitude"),
    "nOpa": Point("1", "Share of the sky behind opaque cloud"),
    "nTot": Point("1", "Share of the sky behind any cloud"),
    "pAtm": Point("Pa", "Air pressure"),
    "relHum": Point("1", "Relative humidity of the outdoor air"),
    "solAlt": Point("rad", "The sun's angle above the horizon"),
    "solDec": Point("rad", "The sun's angle north of the equator"),
    "solHouAng": Point("rad", "The angle that the sun has turned since noon on 1 January"),
    "solTim": Point("s", "Solar time since 1 January 00:00"),
    "solZen": Point("rad", "The sun's angle from the vertical"),
    "TBlaSky": Point("K", "Temperature of a black body that radiates like the sky"),
    "TDewPoi": Point("K", "Dew point of the outdoor air"),
    "TDryBul": Point("K", "Temperature of the outdoor air"),
    "TWetBul": Point("K", "Wet-bulb temperature of the outdoor air"),
    "winDir": Point("rad", "Where the wind comes from, clockwise from north"),
    "winSpe": Point("m/s", "Speed of the wind"),
}
# The weather station's name for each of these.
STATION = {f"weaSta_reaWea{name[0].upper()}{name[1:]}_y": name for name in WEATHER}

POWER_POINTS = ("reaPHeaPum_y", "reaPFan_y", "reaPPumEmi_y")
MEASUREMENTS = {
    "reaCO2RooAir_y": Point("ppm", "CO2 in the zone's air"),
    "reaCOP_y": Point("1", "Condenser heat over compressor power; 1 at rest"),
    "reaPFan_y": Point("W", "Electricity drawn by the evaporator's fan"),
    "reaPHeaPum_y": Point("W", "Electricity drawn by the compressor"),
    "reaPPumEmi_y": Point("W", "Electricity drawn by the floor circuit's pump"),
    "reaQFloHea_y": Point("W", "Heat from the water into the floor"),
    "reaQHeaPumCon_y": Point("W", "Heat from the condenser into the water"),
    "reaQHeaPumEva_y": Point("W", "Heat from the evaporator into the outdoor air, so negative"),
    "reaTRet_y": Point("K", "Water that leaves the floor"),
    "reaTSetCoo_y": Point("K", "Top of the comfort band"),
    "reaTSetHea_y": Point("K", "Bottom of the comfort band"),
    "reaTSup_y": Point("K", "Water that enters the floor"),
    "reaTZon_y": Point("K", "Operative temperature of the zone"),
    **{station_name: WEATHER[name] for station_name, name in STATION.items()},
}

PRICES = {
    "constant": "PriceElectricPowerConstant",
    "dynamic": "PriceElectricPowerDynamic",
    "highly_dynamic": "PriceElectricPowerHighlyDynamic",
}
SPOT_PRICE = PRICES["highly_dynamic"]
FORECASTS = {
    PRICES["constant"]: Point("($/Euro)/kWh", "One rate at all hours"),
    PRICES["dynamic"]: Point("($/Euro)/kWh", "A day rate and a night rate"),
    SPOT_PRICE: Point("($/Euro)/kWh", "Hourly rate that follows the day-ahead market"),
    "EmissionsElectricPower": Point("kgCO2/kWh", "Carbon intensity of the grid"),
    "Occupancy[1]": Point("number of people", "People at home"),
    "LowerSetp[1]": Point("K", "Bottom of the comfort band"),
    "UpperSetp[1]": Point("K", "Top of the comfort band"),
    "InternalGainsCon[1]": Point("W", "Heat from the occupants into the air"),
    "InternalGainsRad[1]": Point("W", "Heat from the occupants onto the surfaces"),
    "InternalGainsLat[1]": Point("W", "Heat from the occupants as water vapour"),
    "UpperCO2[1]": Point("ppm", "Most CO2 that the zone's air should hold"),
    **WEATHER,
}


def describe(points: dict[str, Point], *, ranges: bool) -> dict[str, dict[str, object]]:
    """The payload that lists these points."""
    keys = ("Unit", "Description", "Minimum", "Maximum") if ranges else ("Unit", "Description")
    return {name: dict(zip(keys, point, strict=False)) for name, point in points.items()}

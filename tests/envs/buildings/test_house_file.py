import json
import re
from dataclasses import asdict

import pytest
from heatpump_tariff.envs import HOUSE_NAMES, HeatPump, InputError, load_house

BASE = 'base = "terraced-recent-floor"\n'


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "ours.toml").write_text(text, encoding=encoding)
        return load_house(tmp_path / "ours.toml")

    return read


def test_every_kind_and_period_has_both_emitters():
    assert len(HOUSE_NAMES) == 1 + 3 * 2 * 2
    assert all(load_house(name).name == name for name in HOUSE_NAMES)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_changes_only_what_it_names(read, encoding):
    house, base = read(BASE + "[heat_pump]\nrated_kw = 6", encoding), load_house("terraced-recent-floor")
    assert (house.name, house.fabric, house.emitter) == ("ours", base.fabric, base.emitter)
    assert house.heat_pump == HeatPump(rated_kw=6)


@pytest.mark.parametrize("heat_loss_w_k", [60, 250, 900])
def test_heat_loss_and_mass_are_enough(read, heat_loss_w_k):
    house = read(f'heat_loss_w_k = {heat_loss_w_k}\nheat_capacity_mj_k = 70\n[emitter]\nkind = "floor"')
    assert (house.fabric.heat_loss_w_k, house.fabric.heat_capacity_mj_k) == pytest.approx((heat_loss_w_k, 70))
    assert house.heat_pump.rated_kw == pytest.approx(1.43 * 28 * heat_loss_w_k / 1000, abs=0.25)
    assert house.emitter.design_flow_c == 35


def test_boptests_house_takes_an_inverter(read):
    house = read('base = "boptest"\n[heat_pump]\nrated_kw = 10')
    assert (house.fabric, house.heat_pump) == (load_house("boptest").fabric, HeatPump(rated_kw=10))


def test_a_house_survives_json(read):
    house = read(BASE + "heat_loss_w_k = 123\n[emitter]\nlag_h = 5")
    assert load_house(json.loads(json.dumps(asdict(house)))) == house


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "needs heat_loss_w_k and heat_capacity_mj_k"),
        ('base = "terraced-recent"', "Did you mean 'terraced-recent-floor'"),
        ("base = [1]", "Unknown base"),
        (BASE + "heat_loss_w_k = -5", "heat_loss_w_k must be from 30 to 1500"),
        (BASE + "heat_loss_w_k = nan", "heat_loss_w_k must be a finite number"),
        (BASE + "heat_capacity_mj_k = 1e8", "heat_capacity_mj_k must be from"),
        (BASE + "heat_los_w_k = 200", "Did you mean 'heat_loss_w_k'"),
        (BASE + "rated_kw = 6", "rated_kw belongs under the heading [heat_pump]"),
        (BASE + "[emitter]\nheat_loss_w_k = 200", "heat_loss_w_k belongs above the first heading"),
        (BASE + 'emitter = "floor"', "must be the heading [emitter]"),
        (BASE + '[emitter]\nkind = "stove"', "Unknown kind under [emitter]"),
        (BASE + "[emitter]\ndesign_flow_c = 65", "hottest_flow_c of 60"),
        (BASE + "[heat_pump]\nlowest_speed = 30", "Under [heat_pump]: lowest_speed must be from 0.05 to 1"),
        (BASE + '[heat_pump]\nrated_kw = "6"', "rated_kw must be a finite number"),
        (BASE + "[heat_pump]\nrated_kw = 1", "rated_kw is 1, but the house needs 5.8 kW"),
        (BASE + "[fabric]\nsun_shares = [1, 1, 0, 0]", "sun_shares must add up to 1"),
        (BASE + "[fabric]\napertures_m2 = 4", "apertures_m2 must be a list of four numbers"),
        (BASE + "format_version = 2", "Upgrade heatpump-tariff"),
        (BASE + "heat_loss_w_k = 1,5", "not valid TOML"),
        ('base = "boptest"\nheat_loss_w_k = 200', "heat_loss_w_k cannot be changed in BOPTEST's house"),
    ],
)
def test_an_impossible_house_is_refused_with_the_file_the_key_and_the_reason(read, text, message):
    with pytest.raises(InputError, match=r"ours\.toml.*" + re.escape(message)):
        read(text)


def test_a_misspelt_name_gets_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'detached-recent-floor'"):
        load_house("detached-recent-flor")

import pytest

from rules.clearing.real_time import real_time_opening
from rules.errors import InputError
from tests.rules.clearing.markets import OFF, Day, span, steps


def market(**options):
    return Day("chongqing-2024", **options).demand(350).coal("CHEAP", 200, True, initial_mw=250)


def test_without_real_time_conditions_it_runs_on_the_day_ahead_ones_and_says_so():
    day = Day("chongqing-2024").coal("G", 200, True, initial_mw=150).demand(steps((150, 48), (240, 48)))
    result = day.clear().real_time()
    assert result.mw("G") == [*[150] * 143, 180, 210, *[240] * 143]
    assert result.messages == ["there are no real-time conditions, so real time runs on the day-ahead ones"]


def test_a_ramp_is_five_minutes_long_and_the_window_prepares_for_it():
    def dear_output(**options):
        day = (
            market(**options)
            .coal("DEAR", 400, True, ramp_up_mw_per_min=4)
            .add("rt_load", mw=steps((350, 99), (460, 189)))
        )
        return day.clear().real_time()

    assert dear_output().mw("DEAR")[96:101] == [100, 120, 140, 160, 160]
    blind = dear_output(real_time_lookahead_intervals=1)
    assert (blind.mw("DEAR")[98:102], blind.slack("shortage")) == ([100, 120, 140, 160], [40, 20])


def test_a_trip_is_covered_by_units_already_on_and_no_other_is_started():
    day = market().coal("DEAR", 400, True).coal("IDLE", 500, **OFF)
    result = day.add("rt_outages", unit_id="CHEAP", first_interval=145).clear().real_time()
    assert (result.mw("CHEAP"), result.mw("IDLE")) == (steps((250, 144), (0, 144)), [0] * 288)
    assert result.column("dispatch", "is_on", unit_id="CHEAP") == steps((True, 144), (False, 144))
    assert (result.slack("shortage"), result.lmp()) == ([50] * 144, steps((200, 144), (1500, 144)))


def test_the_latest_schedules_ties_limits_and_line_outages_replace_the_day_ahead_ones():
    day = market().bus("B").line("BA", 200).line("BA2", 120).coal("FAR", 100, True, bus_id="B", rated_mw=200)
    day.scheduled("WIND", 0).add("ties", tie_id="T", bus_id="A", mw=0)
    day.add("rt_schedules", unit_id="WIND", interval=span(1, 10), mw=30)
    day.add("rt_ties", tie_id="T", interval=span(11, 20), mw=-40)
    day.add("schedules", unit_id="FAR", period=7, mw=200)
    day.add("rt_unit_limits", unit_id="FAR", interval=span(21, 30), max_mw=170)
    result = day.add("rt_outages", line_id="BA", first_interval=31, last_interval=40).clear().real_time()
    assert result.mw("CHEAP") == steps((120, 10), (190, 10), (180, 10), (230, 10), (150, 248))
    assert result.lmp("B")[30:40] == [100] * 10
    assert result.column("binding_limits", "shadow_price", subject_id="BA2") == [100] * 10


@pytest.fixture(scope="module")
def cleared():
    return market().demand(0, "SHOP").coal("IDLE", 500, **OFF).coal("DEAR", 400, True).bus("B").line("AB").clear()


@pytest.mark.parametrize(
    ("table", "values", "words"),
    [
        ("rt_load", {"interval": span(1, 96), "mw": 5}, "column interval: the table lacks interval 97–288"),
        ("rt_ties", {"tie_id": "T", "mw": 5}, "column tie_id: tie T is not in the day's ties"),
        ("rt_unit_limits", {"unit_id": "DEAR", "interval": 4, "max_mw": 50}, "column max_mw: 50.000 is below"),
        ("rt_schedules", {"unit_id": "IDLE", "interval": 4, "mw": 150}, "column interval: IDLE is off"),
        ("rt_schedules", {"unit_id": "DEAR", "interval": 4, "mw": 301}, "column mw: 301.000 is beyond"),
        ("rt_outages", {"line_id": "AB", "first_interval": 280}, "column line_id: .* in interval 280–288"),
    ],
)
def test_real_time_conditions_that_do_not_fit_are_refused(cleared, table, values, words):
    cleared.day.add(table, **values)
    with pytest.raises(InputError, match=f"{table}.csv, row 2, {words}"):
        cleared.real_time()
    cleared.day.rows[table].clear()


def test_real_time_opens_where_it_ended_unless_the_true_state_is_given(cleared):
    day = Day().add("unit_states", unit_id="DEAR", initial_on=True, initial_hours=1, initial_mw=100)
    ended = cleared.tables["da_dispatch"].filter(period=96).with_columns(interval=288, mw=177)
    opening = real_time_opening(cleared.tables["da_unit_states"], day.table("unit_states"), ended.filter(is_on=True))
    assert dict(opening.select("unit_id", "initial_mw").rows()) == {"CHEAP": 177, "DEAR": 100, "IDLE": 0}


def test_load_that_is_shed_is_told_first_and_all_curtailed_plants_in_one_line():
    market = Day("chongqing-2024").coal("G", 300, True).demand(steps((130, 48), (250, 48)))
    market.scheduled("W1", 20).scheduled("W2", 40).add("rt_outages", unit_id="G", first_interval=280)
    assert market.clear().real_time().messages[1:3] == [
        "supply falls short of demand by up to 190.000 MW in interval 280–288",
        "the schedule of W2 is curtailed by up to 20.000 MW in interval 1–143; it is the worst of 2, which together "
        "reach 30.000 MW in interval 1–143",
    ]

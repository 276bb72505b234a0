import pkgutil

NAMED_BY_RELEASE_0_2 = """
    costs.standing_costs curves.standing_capability curves.standing_demand curves.standing_schedules day_ahead.clear
    day_ahead.demand_awards disclosure.disclosed engine.commitment.commitment_program engine.commitment.curves
    engine.commitment.minimum_times engine.commitment.operating_reserve engine.commitment.output_limits
    engine.commitment.starts_a_day engine.dispatch.DispatchModel engine.families.balance engine.families.ramps
    engine.families.schedules engine.grid.Grid engine.grid.Grid.broken engine.precedence.apply_precedence
    engine.pricing.price engine.sharing.share_ties engine.switching.start_kind fallback.Validity fallback.standing
    fleet.fleet_faults fleet.fleet_of limits.limit_tests limits.must_orders limits.unit_periods
    market_power.mitigated offers.default_offer offers.standing_offers problems.Builder real_time.clear
    timeline.day_ahead_timeline versions.with_version
"""


def test_every_function_that_a_released_manual_names_still_imports_from_there():
    for name in NAMED_BY_RELEASE_0_2.split():
        assert pkgutil.resolve_name(f"rules.clearing.{name}").__name__ == name.rpartition(".")[2]

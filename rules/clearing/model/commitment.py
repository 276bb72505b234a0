"""The security-constrained unit commitment (SCUC) model: Fujian 2026, 第三十二条 and 附录五.

Three sets of binaries (on, start, stop) in the tight form of Rajan and Takriti, with output limits that follow the
ramp away from a start and towards a stop.
"""

from rules.clearing.model.constraints.balance import balance
from rules.clearing.model.constraints.groups import group_counts, group_output
from rules.clearing.model.constraints.minimum_times import minimum_times
from rules.clearing.model.constraints.on_and_off import on_and_off, starts_a_day
from rules.clearing.model.constraints.output_limits import output_limits
from rules.clearing.model.constraints.price_steps import PriceSteps, price_steps
from rules.clearing.model.constraints.ramps import Ramping, ramp_limits
from rules.clearing.model.constraints.reserve import operating_reserve, ramping_reserve
from rules.clearing.model.constraints.self_schedules import schedules
from rules.clearing.model.constraints.start_kinds import start_kinds
from rules.clearing.model.constraints.start_stop_curves import curves
from rules.clearing.model.program import Formulation, Program, times
from rules.clearing.model.switching import Switching


def commitment_program(switching: Switching) -> Program:
    fleet, model = switching.fleet, Formulation()
    problem = fleet.problem
    on, start, stop = on_and_off(model, switching)
    minimum_times(model, switching, on, start, stop)
    starts_a_day(model, switching, start)
    start_kinds(model, switching, start, stop)
    group_counts(model, switching, on)
    status, curve_mw = curves(model, switching, on, start, stop)

    ramping = Ramping(switching)
    above = model.variable("above", fleet.high - fleet.low)
    price_steps(model, PriceSteps(fleet), ramping, status, above)
    model.pay([fleet.hourly_cost(unit, low) for unit, low in enumerate(fleet.low)], status.running)
    spare = ramping_reserve(model, fleet)
    output_limits(model, ramping, status, above, spare)
    ramp_limits(model, ramping, status, above, spare)
    operating_reserve(model, fleet, status, above)

    output = times(fleet.low, status.running) + curve_mw + above
    scheduled = schedules(model, problem)
    group_output(model, problem, output, scheduled)
    return model.compile(balance(model, problem, output, scheduled), problem.periods)

"""One day's moves between compartments, and the tallies that follow them."""

from epicordon.simulation.kernel.binomial import (
    EMPTY,
    chance_of,
    draw,
    expected,
    hazard_of,
    is_full,
    settle,
)
from epicordon.simulation.kernel.elementary import random_bits
from epicordon.simulation.kernel.lane_arrays import LaneArray
from epicordon.simulation.kernel.lanes import (
    Bits,
    Lanes,
    any_of,
    compiled,
    fma,
    inlined,
    maximum,
    splat,
    where,
)
from epicordon.simulation.kernel.layout import (
    INFECTION,
    PROGRESSION,
    VACCINATION,
    Draws,
    Floats,
    Graph,
    State,
)

_ACTS_A_DAY = 2**20  # transitions, then reporting, each with a stream of random numbers
REPORTING_ACT = _ACTS_A_DAY - 2


@inlined
def stream_of(key: Bits, day: int, act: int) -> Bits:
    return random_bits(key, day * _ACTS_A_DAY + act)


@compiled
def draw_moves(
    graph: Graph,
    doses: Floats,
    draws: Draws,
    state: State,
    queue: Floats,
    day: int,
    deterministic: bool,
) -> bool:
    """Fill `state.moved`. Return whether anyone had a chance of moving."""
    transitions, ages, regions = state.moved.shape
    stirring = False
    for transition in range(transitions):
        kind, source = graph.kind[transition], graph.source[transition]
        mobility = graph.mobility[source]
        stream = stream_of(draws.key[0], day, transition)
        for age in range(ages):
            left = _still_left(graph, state.people, state.moved, transition, age, state.spare[1])
            moved, rate = state.moved[transition, age], draws.rate[transition, age]
            at_home, travelling = state.hazard[age], state.travel_hazard[age]
            hazard = hazard_of(rate)
            chance = chance_of(hazard)
            queued = EMPTY
            for region in range(regions):
                trials = left[region]
                if kind == INFECTION:
                    hazard = maximum(rate * fma(travelling[region], mobility, at_home[region]), 0.0)
                elif kind == VACCINATION:
                    hazard = _dose_hazard(graph, state.people, doses[age, region], age, region)
                if not any_of(trials * hazard > 0.0):
                    moved[region] = 0.0
                    continue
                stirring = True
                if kind != PROGRESSION:
                    chance = chance_of(hazard)
                if deterministic:
                    moved[region] = expected(trials, chance)
                    continue
                bits = random_bits(stream, age * regions + region)
                queued = draw(trials, chance, bits, moved, region, queue, queued)
                if is_full(queue, queued):
                    settle(queue, queued, moved)
                    queued = EMPTY
            settle(queue, queued, moved)
    return stirring


@inlined
def _still_left(
    graph: Graph, people: LaneArray, moved: LaneArray, transition: int, age: int, spare: LaneArray
) -> LaneArray:
    """The people in a transition's source whom no earlier transition has taken today."""
    left = people[graph.source[transition], age]
    for earlier in range(transition):
        if graph.source[earlier] == graph.source[transition]:
            for region in range(left.shape[0]):
                spare[region] = left[region] - moved[earlier, age, region]
            left = spare
    return left


@inlined
def _dose_hazard(graph: Graph, people: LaneArray, doses: float, age: int, region: int) -> Lanes:
    """Spread the day's doses evenly over everyone who can be vaccinated."""
    eligible = splat(0.0)
    if doses <= 0:
        return eligible
    for transition in range(len(graph.kind)):
        if graph.kind[transition] == VACCINATION:
            eligible += people[graph.source[transition], age, region]
    return where(eligible > 0.0, hazard_of(doses / eligible), 0.0)


@compiled
def apply_moves(graph: Graph, state: State, infected_today: LaneArray) -> None:
    transitions, ages, regions = state.moved.shape
    for region in range(regions):
        infected_today[region] = 0.0
    for age in range(ages):
        for transition in range(transitions):
            source = state.people[graph.source[transition], age]
            target = state.people[graph.target[transition], age]
            infections, infects = state.infections[age], graph.kind[transition] == INFECTION
            for region in range(regions):
                moved = state.moved[transition, age, region]
                if any_of(moved > 0.0):
                    # The floor only catches rounding in deterministic runs.
                    source[region] = maximum(source[region] - moved, 0.0)
                    target[region] += moved
                    if infects:
                        infections[region] += moved
                        infected_today[region] += moved

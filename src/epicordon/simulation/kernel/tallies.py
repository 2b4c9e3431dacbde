"""What is recorded at the start and after each day."""

from epicordon.simulation.kernel.infection import residents
from epicordon.simulation.kernel.lane_arrays import LaneArray
from epicordon.simulation.kernel.lanes import (
    Lanes,
    any_of,
    compiled,
    fma,
    inlined,
    maximum,
    splat,
    sum_of,
    where,
)
from epicordon.simulation.kernel.layout import (
    ARRIVAL_DAY,
    BED_DAYS_OVER,
    BEDS_OVER,
    HOSPITAL,
    INFECTED,
    INFECTIOUS,
    LOCKED_DAYS,
    LOCKED_PEOPLE,
    LOCKED_REGIONS,
    NEW_INFECTIONS,
    PEAK,
    PEAK_DAY,
    Floats,
    Places,
    State,
)


@inlined
def in_compartment(people: LaneArray, compartment: int, region: int) -> Lanes:
    total = people[compartment, 0, region]
    for age in range(1, people.shape[1]):
        total += people[compartment, age, region]
    return total


@compiled
def record(
    roles: Floats, places: Places, state: State, infected_today: LaneArray, frames: Floats, row: int
) -> None:
    compartments, _, regions = state.people.shape
    totals, tallies = state.totals[row], state.tallies
    keep_history = state.history.shape[0] > 0
    elapsed = 1.0 if row else 0.0
    new_infections = locked_regions = locked_people = beds_over = splat(0.0)
    for region in range(regions):
        infected = infectious = in_hospital = splat(0.0)
        for compartment in range(compartments):
            people = in_compartment(state.people, compartment, region)
            totals[compartment] += people
            infected = fma(people, roles[INFECTED, compartment], infected)
            infectious = fma(people, roles[INFECTIOUS, compartment], infectious)
            in_hospital = fma(people, roles[HOSPITAL, compartment], in_hospital)
            if keep_history:
                state.history[row, compartment, region] = people

        # Storing `where(..., old value)` would compile to a masked store, which is slow on AVX2.
        higher = infectious > tallies[PEAK, region]
        if any_of(higher):
            tallies[PEAK_DAY, region] = maximum(where(higher, row, 0.0), tallies[PEAK_DAY, region])
            tallies[PEAK, region] = maximum(tallies[PEAK, region], infectious)
        arriving = (tallies[ARRIVAL_DAY, region] < 0.0) & (infected >= 1.0)
        if any_of(arriving):
            tallies[ARRIVAL_DAY, region] += where(arriving, row + 1, 0.0)
        over = maximum(in_hospital - places.beds[region], 0.0) * elapsed
        if any_of(over > 0.0):
            tallies[BED_DAYS_OVER, region] += over
            beds_over += over
        locked = state.locked[region] * elapsed
        if any_of(locked > 0.0):
            tallies[LOCKED_DAYS, region] += locked
            locked_regions += locked
            locked_people = fma(locked, residents(places.population, region), locked_people)
            if len(frames):
                frames[row, 1, region] += sum_of(locked * state.counted[0])
        new_infections += infected_today[region]

        if len(frames):
            frames[row, 0, region] += sum_of(infectious * state.counted[0])
        if keep_history:
            state.history[row, compartments, region] = infected_today[region]
            state.history[row, compartments + 1, region] = locked
    state.events[row, NEW_INFECTIONS] = new_infections
    state.events[row, LOCKED_REGIONS] = locked_regions
    state.events[row, LOCKED_PEOPLE] = locked_people
    state.events[row, BEDS_OVER] = beds_over


@compiled
def repeat_record(state: State, frames: Floats, row: int) -> bool:
    """Record a day like the last by copying, unless some regional tally is still running."""
    before = state.events[row - 1]
    running = any_of(before[LOCKED_REGIONS] + before[BEDS_OVER] > 0.0)
    if running or len(frames) or state.history.shape[0]:
        return False
    for compartment in range(state.totals.shape[1]):
        state.totals[row, compartment] = state.totals[row - 1, compartment]
    return True

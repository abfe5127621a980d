"""Steps land on the end time, and schedules fall due when they should."""

import math
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dolfinx_enstrophy.errors import InputError
from dolfinx_enstrophy.io.schedule import Every, Moment, as_typed, end_of_run, is_due, next_step


def steps_to(t_end, dt):
    remaining, steps = as_typed(t_end), []
    while remaining > 0:
        steps.append(next_step(remaining, as_typed(dt)))
        remaining -= steps[-1]
    return steps


def due_steps(schedule, dt, count, seconds=0.0):
    moments = [Moment(k, k * dt, k * seconds) for k in range(count + 1)]
    return [k for k in range(1, count + 1) if is_due(schedule, moments[k - 1], moments[k])]


@given(dt=st.floats(1e-6, 1e3), count=st.integers(1, 200), excess=st.floats(0, 1))
def test_steps_sum_to_the_end_time_and_none_is_a_sliver(dt, count, excess):
    t_end = dt * (count + excess**8)
    steps = steps_to(t_end, dt)
    assert float(sum(steps)) == t_end
    assert all(step == as_typed(dt) for step in steps[:-2])
    assert dt / 2 * (1 - 1e-15) <= min(steps) <= max(steps) <= dt * (1 + 2e-9)


@pytest.mark.parametrize(
    ("dt", "count"), [(0.1, 3), (1 / 3, 3), (math.pi / 700, 700), (1e-3, 8000)]
)
def test_round_off_in_the_end_time_adds_no_step(dt, count):
    assert len(steps_to(count * dt, dt)) == count


def test_an_end_time_that_is_now_but_for_round_off_is_now():
    now = Fraction(3, 10)
    assert end_of_run(0.1 * 3, now, as_typed(0.1)) == now
    assert end_of_run(1e-12, Fraction(0), as_typed(0.1)) == Fraction(1, 10**12)


def test_a_schedule_is_due_on_reaching_or_passing_a_multiple_of_its_period():
    assert due_steps(Every(steps=4), 0.1, 10) == [4, 8]
    assert due_steps(Every(time=0.3), 0.1, 3000) == list(range(3, 3001, 3))
    assert due_steps(Every(time=0.25), 0.1, 10) == [3, 5, 8, 10]
    assert due_steps(Every(time=1e-320), 0.1, 3) == [1, 2, 3]
    assert due_steps(Every(seconds=60), 0.1, 10, seconds=25) == [3, 5, 8, 10]
    assert due_steps(Every(steps=4, time=0.5), 0.1, 10) == [4, 5, 8, 10]


@pytest.mark.parametrize(
    "periods",
    [{}, {"steps": 0}, {"steps": 1.5}, {"time": -1}, {"time": math.nan}, {"seconds": "1"}],
)
def test_a_schedule_without_a_sound_period_is_refused(periods):
    with pytest.raises(InputError, match="period"):
        Every(**periods)

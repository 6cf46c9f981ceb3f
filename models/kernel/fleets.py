"""Fleets that select differently, as one fleet whose selectivity is a blend of theirs.

In a step, fleet i has the share p[i] of the fishing: F[i] / ΣF, or given catches, its share of
Σ C[i] / V[i]. The step then runs with the selectivity Σ p[i] s[i] and the fleets' total F or catch,
and fleet i catches u p[i] V[i]. Fleets that select alike are exactly one fleet.
"""

import numpy as np

from .jit import inlined, loop
from .system import (
    COLUMNS,
    FLEET_CATCH,
    FLEET_COLUMNS,
    FLEET_EXPLOITABLE,
    FLEET_SHARE,
    TINY,
    Form,
    System,
    fleet_count,
)


@inlined
def all_fleets(form: Form, fishing: np.ndarray, region: int) -> float:
    """One region's total, of a step's ``fishing[fleet × region]``."""
    total = fishing[region]
    for fleet in range(1, fleet_count(form)):
        total += fishing[fleet * form.regions + region]
    return total


@loop
def blend(
    system: System, form: Form, region: int, n: np.ndarray, arriving: float, alive: float,
    fishing: np.ndarray, by_catch: bool, row: np.ndarray, blended: np.ndarray,
) -> None:  # fmt: skip
    """Fill ``blended``, and each fleet's V and share in the trace's ``row``.

    ``n`` is the state before recruits arrive, and the share ``alive`` survives to the harvest.
    """
    whole = 0.0
    for fleet in range(form.fleets):
        place, own, kg = fleet * form.regions + region, row[COLUMNS + fleet * FLEET_COLUMNS :], 0.0
        for c in range(form.classes):
            number = n[c] + arriving * system.entry[c]
            kg += number * system.weight[c] * system.selectivity[place, c]
        own[FLEET_EXPLOITABLE] = kg * alive + TINY
        own[FLEET_SHARE] = fishing[place] / (own[FLEET_EXPLOITABLE] if by_catch else 1.0)
        whole += own[FLEET_SHARE]
    for c in range(form.classes):
        blended[c] = 0.0
    for fleet in range(form.fleets):
        place, own = fleet * form.regions + region, row[COLUMNS + fleet * FLEET_COLUMNS :]
        own[FLEET_SHARE] = own[FLEET_SHARE] / whole if whole > 0 else 1 / form.fleets
        for c in range(form.classes):
            blended[c] += own[FLEET_SHARE] * system.selectivity[place, c]


@inlined
def share_catch(form: Form, u: float, row: np.ndarray) -> None:
    for fleet in range(form.fleets):
        own = row[COLUMNS + fleet * FLEET_COLUMNS :]
        own[FLEET_CATCH] = u * own[FLEET_SHARE] * own[FLEET_EXPLOITABLE]


@inlined
def reverse_share_catch(form: Form, row: np.ndarray, row_bar: np.ndarray) -> float:
    """What the fleets' catches add to ``u_bar``."""
    u_bar = 0.0
    for fleet in range(form.fleets):
        at = COLUMNS + fleet * FLEET_COLUMNS
        u_bar += row_bar[at + FLEET_CATCH] * row[at + FLEET_SHARE] * row[at + FLEET_EXPLOITABLE]
    return u_bar


@inlined
def _share_bar(
    form: Form, selectivity: np.ndarray, u: float, own: np.ndarray, own_bar: np.ndarray,
    blended_bar: np.ndarray,
) -> float:  # fmt: skip
    bar = own_bar[FLEET_SHARE] + own_bar[FLEET_CATCH] * u * own[FLEET_EXPLOITABLE]
    for c in range(form.classes):
        bar += blended_bar[c] * selectivity[c]
    return bar


@loop
def reverse_blend(
    system: System, form: Form, region: int, state: np.ndarray, alive: float, u: float,
    fishing: np.ndarray, by_catch: bool, row: np.ndarray, row_bar: np.ndarray,
    blended_bar: np.ndarray, state_bar: np.ndarray, system_bar: System, fishing_bar: np.ndarray,
) -> float:  # fmt: skip
    """The adjoint of :func:`blend`. Set ``state_bar``, and return the derivative by ln alive."""
    mean = alive_bar = asked = 0.0
    for fleet in range(form.fleets):
        place, at = fleet * form.regions + region, COLUMNS + fleet * FLEET_COLUMNS
        bar = _share_bar(form, system.selectivity[place], u, row[at:], row_bar[at:], blended_bar)
        mean += row[at + FLEET_SHARE] * bar
        asked += fishing[place] / row[at + FLEET_EXPLOITABLE]
    whole = all_fleets(form, fishing, region)
    for c in range(form.classes):
        state_bar[c] = 0.0
    for fleet in range(form.fleets):
        place, at = fleet * form.regions + region, COLUMNS + fleet * FLEET_COLUMNS
        own, own_bar, selectivity = row[at:], row_bar[at:], system.selectivity[place]
        share, v = own[FLEET_SHARE], own[FLEET_EXPLOITABLE]
        v_bar = own_bar[FLEET_EXPLOITABLE] + own_bar[FLEET_CATCH] * u * share
        if whole > 0:
            above = _share_bar(form, selectivity, u, own, own_bar, blended_bar) - mean
            if by_catch:
                v_bar -= above * share / v
                fishing_bar[place] += above / (asked * v)
            else:
                fishing_bar[place] += above / whole
        alive_bar += v_bar * v
        for c in range(form.classes):
            state_bar[c] += v_bar * alive * system.weight[c] * selectivity[c]
            if system_bar.weight.size:
                system_bar.weight[c] += v_bar * alive * state[c] * selectivity[c]
            if system_bar.selectivity.size:
                own_part = v_bar * alive * state[c] * system.weight[c]
                system_bar.selectivity[place, c] += own_part + share * blended_bar[c]
    return alive_bar

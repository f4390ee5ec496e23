"""The yearly rates of pockets and unit holdings, from docs/contracts.md.

Each kind of contract gives a table of pockets, and savings give one of holdings too. A table maps names to arrays whose
last axis is the row. Yearly ones are [year - 1, row], and exits are [year - 1, (e0, lambda0, x, m), row].
"""

from types import SimpleNamespace

import numpy as np

TERMS = ("profit_share", "loading", "premium_loading", "clause", "carries_losses", "priority")
MORE_TERMS = ("surrender_charge", "commission", "last_credited_rate", "later_guarantee")
BAND_EDGES = np.linspace(-1.6, 0.8, 25)[1:-1]


def ratio(top, bottom):
    """top / bottom, or 0 where bottom is not positive."""
    return top / np.where(bottom > 0, bottom, np.inf)


def tabulate(liabilities, growth):
    """The pockets, and the holdings or None. `growth` [year - 1] is one plus the central forward rate."""
    pockets, holdings = [], []
    for part in _parts(liabilities):
        if hasattr(part, "annuity"):
            pockets.append(_annuities(part, len(growth)))
            continue
        points, entry = (part.points, part.year) if hasattr(part, "points") else (part, 0)
        own, units = _savings(points, entry, growth)
        if units:
            holdings.append(units | {"pocket": units["pocket"] + sum(len(each["reserve"]) for each in pockets)})
        pockets.append(own)
    return _side_by_side(pockets), _side_by_side(holdings) if holdings else None


def _parts(liabilities):
    return (
        [each for part in liabilities.parts for each in _parts(part)]
        if hasattr(liabilities, "parts")
        else [liabilities]
    )


def _side_by_side(tables):
    return SimpleNamespace(**{name: np.concatenate([table[name] for table in tables], axis=-1) for name in tables[0]})


def _given(column, default, like):
    return np.full(len(like), default) if column is None else column


def _membership(row, rows):
    """[point, row]"""
    return (row[:, None] == np.arange(rows)).astype(float)


def _death_rates(tables, ages, female, valuation_year, years):
    """[year - 1, person]. Nobody outlives a table's last age."""
    rates = np.empty((years, len(ages)))
    for table, who in zip(tables, (~female, female), strict=True):
        last, attained = len(table.death_probability) - 1, ages[who] + np.arange(years)[:, None]
        column = 0 if table.first_birth_year is None else valuation_year - ages[who] - table.first_birth_year
        rates[:, who] = np.where(attained >= last, 1.0, table.death_probability[np.minimum(attained, last), column])
    return rates


def _exits(weight, member, leaves, lapses, reacts):
    """The four means. With no weight the exit rate is 1, which clears what negative dynamic lapses kept back."""
    total = weight @ member
    means = [ratio((weight * each) @ member, total) for each in (leaves, lapses, reacts, leaves * ~reacts)]
    return np.stack([np.where(total > 0, mean, empty) for mean, empty in zip(means, (1, 0, 1, 0), strict=True)], axis=1)


def _terms(pockets, entry, years):
    lasts = np.arange(1, years + 1)[:, None] - entry <= pockets.guarantee_years
    return {name: getattr(pockets, name) for name in (*TERMS, *MORE_TERMS)} | {
        "guarantee": np.where(lasts, pockets.guarantee, pockets.later_guarantee),
        "first_guarantee": pockets.guarantee,
        "guarantee_end": pockets.guarantee_years + entry,
        "entry": np.full(len(pockets.guarantee), entry),
    }


def _savings(points, entry, growth):
    """Contracts that are in force today, or that are sold at the end of the year `entry`."""
    years, pocket, units = len(growth), points.pocket, points.unit_columns
    terms = _terms(points.pockets, entry, years)
    year = np.arange(1, years + 1)[:, None] - entry  # Of the contract's projection, from 1.
    elapsed, sold = np.maximum(year - 1, 0), year == 0
    tables = points.male_mortality, points.female_mortality
    death = _death_rates(tables, points.age, points.female, points.valuation_year, years)[elapsed[:, 0]]
    table = _given(points.behaviour_table, 0, pocket)
    total, partial, to_units, to_euro = (
        rates[
            table,
            np.minimum(points.seniority + elapsed, rates.shape[1] - 1),
            np.minimum(points.age + elapsed, rates.shape[2] - 1),
        ]
        for rates in points.behaviour
    )
    goes_on = year < _given(points.term, np.inf, pocket)
    policies_stay = np.where(year > 0, (1 - death) * (1 - total) * goes_on, 1)
    stays, lapses = policies_stay * (1 - partial), (1 - death) * (1 - (1 - total) * (1 - partial)) * goes_on
    in_force = np.cumprod(policies_stay, axis=0)
    premium = points.premium * in_force * (year > 0) * (year <= _given(points.premium_years, np.inf, pocket))
    net = 1 - points.pockets.premium_loading[pocket]

    linked = np.zeros(len(pocket), bool) if units is None else units.index != ""
    value, floor, fee, rebate, unit_share = (
        getattr(units, name) * linked if linked.any() else np.zeros(len(pocket))
        for name in ("value", "floor", "fee", "rebate", "premium_share")
    )
    to_units, to_euro = to_units * linked, to_euro * linked
    euro_premium = premium * (1 - unit_share) + sold * points.reserve / net
    unit_premium = premium * unit_share + sold * value / net
    reserves, values, floors = rolled = np.zeros((3, years + 1, len(pocket)))
    rolled[:, 0] = np.array([points.reserve, value, floor]) * (entry == 0)
    for now in range(years):
        values[now] *= growth[now] * (1 - fee - rebate)  # From here on it is V.
        euros, in_units = reserves[now] * (1 + terms["guarantee"][now, pocket]) * stays[now], values[now] * stays[now]
        bought = euros * to_units[now] + unit_premium[now] * net
        reserves[now + 1] = euros * (1 - to_units[now]) + in_units * to_euro[now] + euro_premium[now] * net
        values[now + 1] = in_units * (1 - to_euro[now]) + bought
        floors[now + 1] = floors[now] * stays[now] * (1 - to_euro[now]) + bought * (floor > 0)
    run_off = reserves[:-1] * (1 + terms["guarantee"][:, pocket]) - reserves[1:]
    run_off[-1] += reserves[-1]
    reserves, values, floors = rolled[:, :-1]

    in_pocket, reacts = _membership(pocket, len(terms["entry"])), (reserves > 0) & goes_on
    counts = _given(points.policies, 1.0, pocket) * np.vstack([np.ones(len(pocket)), in_force[:-1]]) * (year > 0)
    pockets = terms | {
        "reserve": points.pockets.reserve * (entry == 0),
        "policies": points.pockets.policies,
        "is_annuity": np.zeros(len(terms["entry"]), bool),
        "exits": _exits(reserves, in_pocket, 1 - stays, lapses, reacts),
        "policy_exits": _exits(counts, in_pocket, 1 - policies_stay, 0, reacts),
        "premium": euro_premium @ in_pocket,
        "reference_reserve": reserves @ in_pocket,
        "run_off": run_off @ in_pocket,
        "payments": np.zeros((years, len(terms["entry"]))),
    }
    if not linked.any():
        return pockets, None

    keys = list(zip(pocket, units.index, fee, rebate, units.commission, floor > 0, strict=True))
    first = np.array([n for n in np.flatnonzero(linked) if keys.index(keys[n]) == n])
    in_holding = np.array([[key == keys[n] for n in first] for key in keys], float)
    base, staying = reserves * stays, values * stays
    whole_base, whole_floor = (base @ in_pocket)[:, pocket[first]], floors @ in_holding
    with np.errstate(divide="ignore", invalid="ignore"):
        in_band = np.digitize(np.log(floors / values), BAND_EDGES)[:, None] == np.arange(len(BAND_EDGES) + 1)[:, None]
    return pockets, {
        "pocket": pocket[first],
        "index": units.index[first],
        "fee": fee[first],
        "rebate": rebate[first],
        "commission": units.commission[first],
        "has_floor": floor[first] > 0,
        "value": value @ in_holding * (entry == 0),
        "floor": floor @ in_holding * (entry == 0),
        "exits": _exits(values, in_holding, 1 - stays, lapses, reacts),
        "premium": unit_premium @ in_holding,
        "to_euro": ratio((staying * to_euro) @ in_holding, staying @ in_holding),
        "to_units": ratio((base * to_units) @ in_holding, whole_base),
        "may_switch": ratio((base * (to_units > 0)) @ in_holding, whole_base),
        "floor_kept": ratio((floors * stays * (1 - to_euro)) @ in_holding, whole_floor),
        # [year - 1, band, holding]
        "dying_floor": ratio((in_band * (death * floors)[:, None]) @ in_holding, whole_floor[:, None]),
        "dying_value": ratio((in_band * (death * values)[:, None]) @ in_holding, (values @ in_holding)[:, None]),
    }


def _annuities(lines, years):
    rate, last = (
        lines.terms.guarantee[lines.pocket],
        years + max(len(t.death_probability) for t in lines.reserving + lines.mortality),
    )
    # A spouse who gets nothing may have any age, even one that no table has.
    has_spouse = lines.reversion > 0
    spouse = np.where(has_spouse, lines.spouse_age, lines.age), np.where(has_spouse, lines.spouse_female, lines.female)
    lives = (lines.age, lines.female), spouse
    real, reserved = (
        np.array([1 - _death_rates(tables, *life, lines.valuation_year, last) for life in lives])
        for tables in (lines.mortality, lines.reserving)
    )
    reserved = np.where(reserved == 0, real, reserved)
    # Survival of the annuitant, of the spouse and of both: [life, year - 1, line].
    real, reserved = (np.array([one, other, one * other]) for one, other in (real, reserved))

    def expected(by_life):
        return by_life[0] + lines.reversion * (by_life[1] - by_life[2])

    paying = np.arange(1, last + 1)[:, None] > lines.deferral
    factors = np.zeros((3, last + 1, len(rate)))
    for year in range(last, 0, -1):
        factors[:, year - 1] = reserved[:, year - 1] * (paying[year - 1] + factors[:, year]) / (1 + rate)
    alive = np.ones((3, years + 1, len(rate)))
    alive[:, 1:] = np.cumprod(real[:, :years], axis=1)
    reserves = lines.annuity * expected(alive * factors[:, : years + 1])
    given = _given(lines.book_reserve, np.nan, rate)
    in_pocket = _membership(lines.pocket, len(lines.terms.guarantee))
    reserves = reserves * np.where(np.isnan(given), 1, ratio(given, reserves[0])) @ in_pocket
    payments = lines.annuity * expected(alive[:, 1:]) * paying[:years] @ in_pocket
    counts = _given(lines.policies, 0.0, rate) * (alive[0] + has_spouse * (alive[1] - alive[2])) @ in_pocket
    owed = reserves[:-1] * (1 + lines.terms.guarantee)

    def fixed_exits(leaves):
        return np.stack([leaves, 0 * leaves, 0 * leaves, leaves], axis=1)

    return _terms(lines.terms, 0, years) | {
        "reserve": reserves[0],
        "policies": counts[0],
        "is_annuity": np.ones(len(counts[0]), bool),
        "exits": fixed_exits(1 - ratio(reserves[1:], owed)),
        "policy_exits": fixed_exits(1 - ratio(counts[1:], counts[:-1])),
        "premium": 0 * payments,
        "reference_reserve": reserves[:-1],
        "run_off": np.vstack([payments[:-1], payments[-1] + reserves[-1]]),
        "payments": np.where(owed > 0, ratio(payments, owed), 1),
    }

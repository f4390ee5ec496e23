"""Each model point and annuity projected by itself, in plain loops, with no profit sharing and no dynamic lapses.

Annuities have no reserve here, and so no commission.
"""

from collections import defaultdict
from math import inf, sqrt

import numpy as np


def death_rate(tables, female, age, year, valuation_year):
    """In `year`, from 1, of someone who is `age` at the valuation date."""
    table = tables[int(female)]
    if age + year >= len(table.death_probability):
        return 1.0
    generation = 0 if table.first_birth_year is None else valuation_year - age - table.first_birth_year
    return table.death_probability[age + year - 1, generation]


def flows_by_contract(parts, returns, years, mid_year=False):
    """Sums by the kernel's names, as [year - 1, ...]. `returns` gives the factors of a named index, alike."""
    totals = defaultdict(lambda: [0.0] * years)
    for part in parts:
        for line in range(len(part.pocket)):
            is_annuity = hasattr(part, "annuity")
            rows = _annuity(part, line, years) if is_annuity else _point(part, line, years, returns, mid_year)
            for year, row in enumerate(rows):
                for name, amount in row.items():
                    totals[name][year] = totals[name][year] + amount
    return {name: np.array(np.broadcast_arrays(*amounts)) for name, amounts in totals.items()}


def _point(points, n, years, returns, mid_year):
    def given(column, default):
        return default if column is None else column[n]

    terms, pocket, units = points.pockets, points.pocket[n], points.unit_columns
    linked = units is not None and units.index[n] != ""
    value, floor, fee, rebate, commission, unit_share = (
        getattr(units, name)[n] if linked else 0.0
        for name in ("value", "floor", "fee", "rebate", "commission", "premium_share")
    )
    reserve, in_force, has_floor = points.reserve[n], 1.0, floor > 0
    charge, invested = terms.surrender_charge[pocket], 1 - terms.premium_loading[pocket]
    tables, (_, seniorities, ages) = (points.male_mortality, points.female_mortality), points.behaviour.total.shape
    for year in range(1, years + 1):
        death = death_rate(tables, points.female[n], points.age[n], year, points.valuation_year)
        seniority, age = min(points.seniority[n] + year - 1, seniorities - 1), min(points.age[n] + year - 1, ages - 1)
        table = given(points.behaviour_table, 0)
        total, partial, to_units, to_euro = (rates[table, seniority, age] for rates in points.behaviour)
        ends = year >= given(points.term, inf)
        lapses = 0.0 if ends else (1 - death) * (total + (1 - total) * partial)
        leaves = 1.0 if ends else death + lapses
        interest = 1 + (terms.guarantee if year <= terms.guarantee_years[pocket] else terms.later_guarantee)[pocket]
        on_leaving = reserve * (sqrt(interest) if mid_year else interest)
        grown = value * returns(units.index[n])[year - 1] if linked else 0.0
        net = grown * (1 - fee - rebate)
        row = {
            "opening_policies": given(points.policies, 0.0) * in_force,
            "commissions": terms.commission[pocket] * reserve,
            "benefits": (leaves - charge * lapses) * on_leaving,
            "surrender_charges": charge * lapses * on_leaving,
            "unit_commissions": commission * value,
            "unit_fees": fee * grown,
            "unit_rebates": rebate * grown,
            "unit_benefits": (leaves - charge * lapses) * net,
            "unit_surrender_charges": charge * lapses * net,
            "death_floor_cost": death * np.maximum(floor - net, 0),
        }
        in_force *= 0.0 if ends else (1 - death) * (1 - total)
        premium = points.premium[n] * in_force if year <= given(points.premium_years, inf) else 0.0
        reserve, value, floor = (amount * (1 - leaves) for amount in (reserve * interest, net, floor))
        out, back = reserve * to_units * linked, value * to_euro
        bought = out + premium * unit_share * invested
        reserve = reserve - out + back + premium * (1 - unit_share) * invested
        value, floor = value - back + bought, floor * (1 - to_euro) + bought * has_floor
        yield row | {
            "premiums": premium * (1 - unit_share),
            "unit_premiums": premium * unit_share,
            "switches_to_units": out,
            "switches_to_euro": back,
            "unit_value": value,
        }


def _annuity(lines, n, years):
    annuitant = spouse = 1.0
    tables, reversion = lines.mortality, lines.reversion[n]
    for year in range(1, years + 1):
        in_force = 1 - (1 - annuitant) * (1 - spouse) if reversion else annuitant
        annuitant *= 1 - death_rate(tables, lines.female[n], lines.age[n], year, lines.valuation_year)
        spouse *= 1 - death_rate(tables, lines.spouse_female[n], lines.spouse_age[n], year, lines.valuation_year)
        paid = annuitant + reversion * (1 - annuitant) * spouse if year > lines.deferral[n] else 0.0
        yield {"opening_policies": lines.policies[n] * in_force, "benefits": lines.annuity[n] * paid}

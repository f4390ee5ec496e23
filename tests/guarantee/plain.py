"""A second, plain implementation: nominal index units, and the four state amounts carried explicitly."""

import numpy as np


def plain_projection(rider, scenarios, fee):
    """Benefits and fees by path, for a contract at issue."""
    contract, behaviour = rider.contract, rider.behaviour
    per_year, payments = scenarios.simulation.steps_per_year, contract.payments_per_year
    paths, deferral = scenarios.equity.shape[1], contract.deferral
    premium = contract.premium * (1 - contract.entry_load)
    account, base, capital, undrawn = (np.full(paths, premium) for _ in range(4))
    rolled_up = np.full(paths, premium * (1 + contract.roll_up) ** deferral)
    if contract.kind == "GLWB":
        undrawn = np.full(paths, np.inf)
    deaths = rider.death_probabilities(rider.years)
    stock, bond, index, discount = (np.ones(paths) for _ in range(4))
    stock_units, bond_units = contract.equity_share, 1 - contract.equity_share
    shares = np.array([1 - behaviour.dynamic_share, behaviour.dynamic_share])
    staying, alive = np.ones((2, paths)), 1.0
    benefits, fees = np.zeros(paths), np.zeros(paths)
    for step in range(rider.years * per_year):
        year, date = step // per_year, step + 1
        if step % per_year == 0:
            dying = alive * deaths[year] / per_year
            moneyness = account / (base if contract.kind == "GLWB" else undrawn)
            addition = np.interp(moneyness, behaviour.moneyness_knots, behaviour.lapse_additions)
            lapse = np.maximum(behaviour.lapse_rate + np.array([0 * addition, addition]), 0)
            if contract.rebalanced:
                stock_units = contract.equity_share * index / stock
                bond_units = (1 - contract.equity_share) * index / bond
        noise = scenarios.rate_noise[step if len(scenarios.rate_noise) > 1 else 0]
        factor = scenarios.prices[date] / scenarios.prices[step] * noise
        discount = discount * factor
        stock, bond = stock * scenarios.equity[step] / factor, bond * scenarios.bonds[step] / factor
        previous, index = index, stock_units * stock + bond_units * bond
        account = account * index / previous
        if contract.death_floor:
            benefits += discount * dying * (shares @ staying) * np.maximum(capital - account, 0)
        alive -= dying
        staying = staying * np.where(account > 0, 1 - lapse, 1) ** (1 / per_year)
        weight = discount * alive * (shares @ staying)
        if date % (per_year // payments) == 0:
            account = account * (1 - contract.management_fee / payments)
            levied_on = {"account": account, "benefit_base": base, "premium": premium}[contract.fee_base]
            charged = np.minimum(fee * levied_on / payments, account)
            draw = np.minimum(contract.draw_rate * base / payments, undrawn) * (date > deferral * per_year)
            benefits += weight * np.maximum(draw - account + charged, 0)
            account = np.maximum(account - charged - draw, 0)
            kept = np.where(account > 0, (1 - behaviour.excess_withdrawal) ** (1 / payments), 1)
            fees += weight * (charged + contract.excess_penalty * account * (1 - kept))
            account, base, rolled_up = account * kept, base * kept, rolled_up * kept
            undrawn, capital = (undrawn - draw) * kept, (capital - draw) * kept
        paying = date - deferral * per_year
        raised = np.maximum(base, rolled_up) if paying == 0 else base
        early, late = contract.deferral_ratchets_per_year, contract.payout_ratchet_years
        if (paying <= 0 and early and date * early % per_year == 0) or (
            paying > 0 and late and paying % (late * per_year) == 0
        ):
            raised = np.maximum(raised, account)
        undrawn, capital, base = undrawn * raised / base, capital * raised / base, raised
    return benefits, fees

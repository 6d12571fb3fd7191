"""Close the gap with HiGHS, on the choices that the prices leave open."""

import numpy as np

from atfm_optimizer.choices import everything, only
from atfm_optimizer.decomposition.market import Market, within
from atfm_optimizer.milp.solve import Scope, around, solve_within
from atfm_optimizer.search import Search


def close_gap(search: Search, market: Market) -> None:
    problem = search.problem
    watched = around(problem, search.prices > 0)
    if search.best is None:
        return solve_within(search, Scope(everything(problem), watched))
    bound, regrets = market.bound(search.prices), market.regrets(search.prices)
    most = (search.cost - bound) / 16
    while not search.over:
        outside = min(float(r[r > most].min(initial=np.inf)) for r in regrets)
        choices = within(regrets, most) | only(problem, search.best)
        solve_within(search, Scope(choices, watched, bound + outside))
        most = max(min(most * 4, search.cost - bound), outside)

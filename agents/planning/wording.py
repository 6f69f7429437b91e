"""What the page, the workbook and the terminal all say about a plan."""

from statistics import fmean

from agents.planning.backtest import winner_of
from agents.planning.result import Plan, as_text
from ossa_gym.tables.messages import listed

ADVICE = (
    "This plan is advice for a person to check. The method has been tried only in replays of past "
    "reports, and it knows nothing of expiry dates or storage space."
)


def mean_shares(plan: Plan) -> dict[str, float]:
    """Each agent's share of demand met, as a mean over the products that were replayed."""
    replays = [one.backtest.met for one in plan.products if one.backtest and one.backtest.met]
    return {name: fmean(met[name] for met in replays) for name in (replays or [{}])[0]}


def verdict(plan: Plan) -> str:
    """What the backtest found, and which agent won if the plan's own did not."""
    if not (met := mean_shares(plan)):
        return "Nothing could be replayed, so there is no evidence for or against the rule."
    ours, *rivals = met
    replays = {one.product: one.backtest for one in plan.products if one.backtest}
    several = sum(bool(replay.met) for replay in replays.values()) > 1
    scope = " on average over the products" if several else ""
    if winner := winner_of(met):
        text = (
            f"{ours} lost the replay, and the winner is {winner}: it met {met[winner]:.1%} of the "
            f"demand{scope}, against {met[ours]:.1%}. Consider planning with it."
        )
    else:
        others = " and ".join(f"{met[name]:.1%} for {name}" for name in rivals)
        text = f"In the replay {ours} met {met[ours]:.1%} of the demand{scope}, against {others}."
    for rival in rivals if several else ():
        if won := [as_text(name or "") for name, one in replays.items() if one.winner == rival]:
            text += f" {ours} lost to {rival} on {listed(won)}."
    return text

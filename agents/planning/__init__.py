"""From the sites' reports to this period's shipments.

1. `reports`, `hub` and `sites` read the user's tables, on the stages of `ossa_gym.tables`.
2. `doubts` notes the figures that look wrong, and `situation` works out where each site stands.
3. `replay` shows the periods to an agent as the simulator would, and `least` comes before it.
4. `backtest` plays the user's own history in the simulator.
5. `wording`, `page`, `spreadsheets` and `folder` write the result.

`planner` runs these steps, and `options` lists what a user can state about the reports.
"""

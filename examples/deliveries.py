"""Plan a day's deliveries, and plan it again when a van is held up.

orders.csv has goods to take out from the warehouse, two parcels to collect on the way, and three
orders that can wait. vans.csv has each driver's speed, capacity and hours.
"""

from datetime import timedelta
from pathlib import Path

import mtsp_gpu as mtsp

HERE = Path(__file__).parent


def report(plan: mtsp.Solution) -> None:
    """Print when each driver reaches each stop, and what is left for tomorrow."""
    day = plan.problem
    for driver, route, arrivals in zip(day.salesman_names, plan.routes, plan.arrivals, strict=True):
        print(driver)
        for row, minutes in zip(route, arrivals, strict=True):
            reload = " (reload)" if row in day.depots else ""
            print(f"  {timedelta(minutes=round(minutes))!s:>8}  {day.names[row]}{reload}")
    print("Left for tomorrow:", ", ".join(day.names[row] for row in plan.skipped) or "nothing")


# rules="file" takes the windows, pairs, optional orders, capacities and hours from the two tables.
day = mtsp.read(HERE / "orders.csv", fleet=HERE / "vans.csv", rules="file", reload="15min")
plan = mtsp.solve(day, time_limit=5)
if not plan.feasible:
    raise SystemExit(plan.message)
report(plan)
plan.save("deliveries.html")  # For the drivers' phones.
plan.save("deliveries.xlsx")  # For the office.

# Ben's van is at the mechanic's until 09:00. Times are in minutes since midnight.
hours = list(day.hours)
hours[day.salesman_names.index("Ben")] = (9 * 60, 12 * 60)
held_up = day.replace(hours=hours)
print("\nThe old plan, if Ben starts at 09:00:", mtsp.evaluate(held_up, plan).message or "it holds")
new_plan = mtsp.solve(held_up, initial=plan, time_limit=5)
if not new_plan.feasible:
    raise SystemExit(new_plan.message)
report(new_plan)

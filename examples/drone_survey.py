"""Survey three fields with as few flights as the battery allows.

A camera drone must fly each swath from one end to the other, in either direction. So each end is a
stop, and the two ends of a swath are a group: a group's stops are always visited in a row.
"""

import numpy as np

import mtsp_gpu as mtsp

LAUNCH = np.array([52.0500, 5.2500])  # Latitude and longitude.
METRES_PER_DEGREE = 111_195 * np.array([1, np.cos(np.radians(LAUNCH[0]))])
SPACING = 60  # Metres between swaths.
BATTERY = 5  # Kilometres of flight on one charge, less a reserve.

# Each field's south-west corner in metres north and east of the launch, its length and its swaths.
FIELDS = {"North": (200, -150, 500, 6), "East": (-300, 350, 650, 5), "West": (-450, -600, 400, 5)}

metres, swaths = [(0, 0)], [None]  # Row 0 is the launch.
for field, (north, east, length, count) in FIELDS.items():
    for number in range(count):
        for along in 0, length:
            metres.append((north + along, east + number * SPACING))
            swaths.append(f"{field} {number + 1}")

survey = mtsp.Problem(
    LAUNCH + np.array(metres) / METRES_PER_DEGREE,
    metric="haversine",
    groups=swaths,
    max_distance=BATTERY,
    details={"altitude": ["80"] * len(metres)},  # Metres above the launch, for the missions.
)

# A "salesman" is one flight here. Among the fewest flights, the longest is made short.
flights = mtsp.fewest_salesmen(survey, time_limit=10)
print(f"{len(flights.routes)} flights")
for route, distance in zip(flights.routes, flights.distances, strict=True):
    print(f"  {distance:.2f} of {BATTERY} km:", ", ".join(swaths[row] for row in route[::2]))

flights.plot("survey.png")
flights.save("survey.waypoints")  # A mission for each flight: survey-0.waypoints, and so on.

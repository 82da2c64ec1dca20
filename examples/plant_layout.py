"""A plant layout from two spreadsheets: a from-to chart, and the coordinates of the bays.

The same on the command line, with a picture:

    bnb-qap solve --flow examples/plant/trips.csv --distance examples/plant/bays.csv \\
        --metric manhattan --fixed "Receiving=Dock west" --allowed "Paint=B0,B3" --plot plant.png
"""

from pathlib import Path

import bnb_qap as qap

folder = Path(__file__).parent / "plant"
problem = qap.load_tables(
    folder / "trips.csv",
    folder / "bays.csv",
    metric="manhattan",
    fixed={"Receiving": "Dock west"},
    allowed={"Paint": ["B0", "B3"]},  # it needs an outside wall
)
result = qap.solve(problem)
print(f"{result.status}: {result.objective} metres a day")
for department, bay in (result.mapping or {}).items():
    print(f"  {department:<10} {bay}")

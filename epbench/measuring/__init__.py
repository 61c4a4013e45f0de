"""How far a point is from a solution. None of this is timed or counted, and it shares no solver with the method.

- `audit` first tests the user's projection, prox, gradient and constants, since all else here trusts them.
- `residual` is zero exactly at the solutions, and needs no known solution. But a small residual proves little.
- So `polishing` turns a point into a verified solution nearby, by algorithms that are none of those compared.
- `reference` chooses the solution by which a run is judged. `selected_solution` finds a special one among many, such as
  the nearest to the start. `solution_distance` follows the closest one, where any will do.
- `scales` and `dwarfed` keep a huge number in one variable from hiding the others.
- `meter` gives the error of each iterate, relative to the start. `metrics` adds what papers print and stop on.
- `placebos` tests the instance: a method that ignores a part of the problem should fail on it.
"""

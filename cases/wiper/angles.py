"""Read CalculiX's displacements, and write the two angles and the hinge strain to outputs.json."""

import json
import math
import sys
from itertools import pairwise
from pathlib import Path

END_TIME = 2.0


def final_displacements():
    """Node → (x, y). CalculiX can exit 0 without finishing, so only the end of the load counts."""
    moves, at_end = {}, False
    for line in Path("section.dat").read_text().splitlines():
        words = line.split()
        if "displacements" in words:
            at_end = math.isclose(float(words[-1]), END_TIME)
        elif at_end and len(words) == 4:
            moves[int(words[0])] = float(words[1]), float(words[2])
    if not moves:
        sys.exit("CalculiX did not reach the full load.")
    return moves


def length(points):
    return sum(math.dist(start, end) for start, end in pairwise(points))


def slope(start, end):
    """Degrees between a line and the glass."""
    return math.degrees(math.atan2(end[1] - start[1], abs(end[0] - start[0])))


gauges = json.loads(Path("gauges.json").read_text())
moves = final_displacements()
loaded = {
    name: [(x + moves[node][0], y + moves[node][1]) for node, x, y in nodes]
    for name, nodes in gauges.items()
}
outputs = {
    "contact_angle": slope(*loaded["LIP"]),
    "locking_angle": slope(*loaded["SHOULDERS"]),
    # The mean along the neck's side. The peak is in a sharp corner, and depends on the mesh.
    "strain": length(loaded["HINGE"]) / length([node[1:] for node in gauges["HINGE"]]) - 1,
}
Path("outputs.json").write_text(json.dumps(outputs))

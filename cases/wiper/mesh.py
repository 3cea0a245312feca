r"""Mesh one wiper cross-section from inputs.json, and write mesh.inp. Lengths are in mm.

    ###################   head, clamped
           |  |   |___|   heel
      neck |  |           clearance
      +----+  +----+      shoulders
       \    body  /
        +--+  +--+
           |  |           lip
           +--+           the glass drags the tip to the right, so that shoulder meets the heel

`python mesh.py 2` divides every element in 2 × 2, to check that the mesh is fine enough.
"""

import json
import sys
from itertools import pairwise
from pathlib import Path

HEAD_THICKNESS = 0.6
# A CPE8R's nodes as steps on the grid of corner and midside nodes.
ELEMENT_STEPS = ((0, 0), (2, 0), (2, 2), (0, 2), (1, 0), (2, 1), (1, 2), (0, 1))


class Mesh:
    """Quadrilateral blocks, joined wherever their nodes meet."""

    def __init__(self, refinement):
        self.refinement = refinement
        self.nodes = {}
        self.elements = []

    def node(self, x, y):
        return self.nodes.setdefault((round(x, 9), round(y, 9)), len(self.nodes) + 1)

    def block(self, bottom, top, columns=(0, 1), rows=(0, 1)):
        """Mesh between two edges, each (left x, right x, y), cut at the given fractions.

        Returns the nodes and the elements, each as rows from the bottom left.
        """
        grid = []
        for up in self.divide(rows):
            left, right, y = (
                low + up * (high - low) for low, high in zip(bottom, top, strict=True)
            )
            grid.append([(left + across * (right - left), y) for across in self.divide(columns)])
        numbers = []
        for row in range(0, len(grid) - 1, 2):
            numbers.append([])
            for column in range(0, len(grid[0]) - 1, 2):
                points = (grid[row + up][column + across] for across, up in ELEMENT_STEPS)
                self.elements.append([self.node(*point) for point in points])
                numbers[-1].append(len(self.elements))
        nodes = [[self.nodes.get((round(x, 9), round(y, 9))) for x, y in row] for row in grid]
        return nodes, numbers

    def divide(self, cuts):
        steps = 2 * self.refinement
        inner = [a + (b - a) * step / steps for a, b in pairwise(cuts) for step in range(steps)]
        return [*inner, cuts[-1]]


def build(size, refinement):
    """The mesh, its named sets of nodes, and the elements on the heel's underside."""
    mesh = Mesh(refinement)
    halves = (0, 0.5, 1)
    root = size["lip_length"]
    top = root + size["body_height"]
    bend = top - size["shoulder_height"]
    head = top + size["neck_length"]
    tip, lip, neck = (size[name] / 2 for name in ("lip_tip_width", "lip_root_width", "neck_width"))
    base, shoulder = size["body_base_width"] / 2, size["shoulder_width"] / 2
    offset = size["lip_offset"]

    # The lip and the neck bend most where they join the body, so the elements are shortest there.
    lip_edge = (offset - lip, offset + lip, root)
    lip_nodes, _ = mesh.block(
        (offset - tip, offset + tip, 0), lip_edge, halves, (0, 0.4, 0.7, 0.9, 1)
    )
    body_rows = (0, 0.15, 0.5, 1)
    mesh.block(lip_edge, (-neck, neck, bend), halves, body_rows)
    mesh.block((offset - base, offset - lip, root), (-shoulder, -neck, bend), rows=body_rows)
    mesh.block((offset + lip, offset + base, root), (neck, shoulder, bend), rows=body_rows)
    mesh.block((-neck, neck, bend), (-neck, neck, top), halves)
    left_nodes, _ = mesh.block((-shoulder, -neck, bend), (-shoulder, -neck, top))
    right_nodes, _ = mesh.block((neck, shoulder, bend), (neck, shoulder, top))
    neck_nodes, _ = mesh.block((-neck, neck, top), (-neck, neck, head), halves, (0, 0.25, 0.75, 1))

    # The heel is a pad under the head, wide enough for the shoulder's corner to slide on.
    heel_edge = (shoulder - 1.0, shoulder + 0.6)
    heel_nodes, heel = mesh.block(
        (*heel_edge, top + size["clearance"]), (*heel_edge, head + HEAD_THICKNESS)
    )
    middle = 2 * refinement
    node_sets = {
        "CLAMPED": neck_nodes[-1] + heel_nodes[-1],
        "TIP": [lip_nodes[0][middle]],
        "CORNER": [right_nodes[-1][-1]],
        # What angles.py measures: two points on the lip's axis, the shoulders' corners, and the
        # neck's stretched side.
        "LIP": [lip_nodes[0][middle], lip_nodes[2 * refinement][middle]],
        "SHOULDERS": [left_nodes[-1][0], right_nodes[-1][-1]],
        "HINGE": [row[0] for row in neck_nodes],
    }
    return mesh, node_sets, heel[0]


def write(mesh, node_sets, heel):
    lines = ["*NODE, NSET=NALL"]
    lines += [f"{number}, {x:.9f}, {y:.9f}" for (x, y), number in mesh.nodes.items()]
    lines.append("*ELEMENT, TYPE=CPE8R, ELSET=RUBBER")
    lines += [
        ", ".join(map(str, [number, *nodes])) for number, nodes in enumerate(mesh.elements, 1)
    ]
    for name, nodes in node_sets.items():
        lines += [f"*NSET, NSET={name}", *map(str, nodes)]
    lines += ["*SURFACE, NAME=HEEL", *(f"{element}, S1" for element in heel)]
    lines += ["*SURFACE, NAME=SHOULDER, TYPE=NODE", "CORNER"]
    Path("mesh.inp").write_text("\n".join(lines) + "\n")

    places = {number: place for place, number in mesh.nodes.items()}
    gauges = {
        name: [[node, *places[node]] for node in node_sets[name]]
        for name in ("LIP", "SHOULDERS", "HINGE")
    }
    Path("gauges.json").write_text(json.dumps(gauges))


if __name__ == "__main__":
    sizes = json.loads(Path("inputs.json").read_text())
    write(*build(sizes, int(sys.argv[1]) if len(sys.argv) > 1 else 1))

"""Writes mesh.inp: the arm as eight-node elements. Usage: arm_mesh.py LENGTH THICKNESS"""

import sys

ALONG, ACROSS = 10, 2
COLUMNS, ROWS = 2 * ALONG + 1, 2 * ACROSS + 1
CORNERS_THEN_MIDDLES = [(0, 0), (2, 0), (2, 2), (0, 2), (1, 0), (2, 1), (1, 2), (0, 1)]


def node(column, row):
    return column * ROWS + row + 1


def mesh(length, thickness):
    yield "*NODE"
    for column in range(COLUMNS):
        for row in range(0, ROWS, 1 + column % 2):
            x, y = length * column / (COLUMNS - 1), thickness * row / (ROWS - 1)
            yield f"{node(column, row)}, {x:.12e}, {y:.12e}"
    yield "*ELEMENT, TYPE=CPS8, ELSET=ARM"
    for i in range(ALONG):
        for j in range(ACROSS):
            nodes = [node(2 * i + right, 2 * j + up) for right, up in CORNERS_THEN_MIDDLES]
            yield ", ".join(map(str, [i * ACROSS + j + 1, *nodes]))
    sets = {
        "ROOT": [node(0, row) for row in range(ROWS)],
        "TIP": [node(COLUMNS - 1, ACROSS)],
        "GAUGE": [node((COLUMNS - 1) // 10, 0)],  # on the stretched face
    }
    for name, nodes in sets.items():
        yield f"*NSET, NSET={name}"
        yield ", ".join(map(str, nodes))


if __name__ == "__main__":
    with open("mesh.inp", "w") as file:  # noqa: PTH123
        print(*mesh(*map(float, sys.argv[1:])), sep="\n", file=file)

# yaml-language-server: $schema=../config.schema.json
# How many thermocouples, and how deep, does it take to find a ladle's face to 20 mm?
#     snakemake --cores 8 --configfile config/examples/wear.yaml

only: [wear]

problems:
  # The wall of a ladle as drawn, in millimetres, watts and degrees Celsius.
  ladle:
    outer: {shape: polygon, vertices: [[1500, 0], [1750, 0], [1750, 2500], [1500, 2500]]}
    axisymmetric: true
    conductivity: 0.003
    position_std: 2
    known:
      - {where: {z: 0}, flux: 0}
      - {where: {z: 2500}, flux: 0}
      - {where: {r: 1750}, h: 2.5e-5, ambient: 30}
      - {u: 1600, shape: unknown}
    measured: {where: {r: 1750}, depth: $depth}  # drilled so far in from the shell
    solution:  # the slag has cut a groove
      face: [[1520, 0], [1545, 500], [1520, 1000], [1525, 1450], [1610, 1650], [1620, 1800], [1530, 2050], [1520, 2500]]
    noise: {kind: absolute, distribution: gaussian}

studies:
  wear:
    description: The face of a worn ladle, from M thermocouples at a depth from its shell, in mm.
    problem: ladle
    grid: {delta: 2, M: [4, 6, 10, 20], depth: [10, 50, 100]}
    draws: 2
    criteria: auto
    figures:
      face: {kind: contour, x: M, y: depth, z: face_error}

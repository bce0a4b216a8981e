# yaml-language-server: $schema=../config.schema.json
# How many thermocouples does it take to find h to 5%?
#     snakemake --cores 8 --configfile config/examples/thermocouples.yaml

only: [thermocouples]

problems:
  # A steel wall, in metres and kelvin. A current heats it, and a jet cools its hidden face.
  heated_wall:
    outer: {shape: polygon, vertices: [[0, 0], [0.1, 0], [0.1, 0.01], [0, 0.01]]}
    conductivity: 15
    heat_source: 5.0e+6
    heat_source_std: 1%
    known:
      - {where: {x: 0}, flux: 0}
      - {where: {x: 0.1}, flux: 0}
      - {where: {y: 0}, h: 10, ambient: 295}
      - {h: unknown, ambient: 300, ambient_std: 0.2}
    measured: {where: {y: 0}, measures: u}  # thermocouples on its back
    solution:
      conditions:
        h: {x: [[0, 700], [0.02, 900], [0.035, 1600], [0.045, 1600], [0.06, 900], [0.1, 700]]}
        ambient: 300
    noise: {kind: absolute, distribution: gaussian}

studies:
  thermocouples:
    description: The h on a heated wall, from M thermocouples on its back with δ kelvin of noise.
    problem: heated_wall
    grid: {delta: [0.05, 0.3], M: [4, 6, 10, 20]}
    draws: 3
    criteria: auto
    errors: [h_error, mean_h_error, peak_error]
    figures:
      h: {kind: curve, x: M, y: h_error, by: delta}
      table: {kind: table, x: M, y: h_error, by: delta}

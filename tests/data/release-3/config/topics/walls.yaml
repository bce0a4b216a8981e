# yaml-language-server: $schema=../config.schema.json
# Walls as they are really built: a study of buried sensors, and a measurement.

problems:
  # The wall of docs/cooled-wall.md, in metres and kelvin. Its hot face comes first, and is hidden.
  cooled_wall:
    outer: {shape: polygon, vertices: [[0.1, 0.02], [0, 0.02], [0, 0], [0.1, 0]]}
    measured: {stop: 0.416666, depth: $depth}  # thermocouples below the hot face
    known: ../examples/wall/known.yaml
    conductivity: 20
    solution: {conditions: {flux: ../examples/wall/truth.csv}}
    noise: {kind: absolute, distribution: gaussian, position: $position}
    sources: offset
  # A like wall without units, whose field is known in closed form.
  buried_thermocouples:
    outer: {shape: polygon, vertices: [[0.5, 0.25], [-0.5, 0.25], [-0.5, 0], [0.5, 0]]}
    measured: {stop: 0.4, depth: $depth}
    known:
      - {where: {x: -0.5}, flux: 0}
      - {where: {x: 0.5}, flux: 0}
      - {where: {y: 0}, h: 3.14159265, ambient: 0}
    solution:
      - {term: constant}
      - {term: linear, direction: [0, 3.14159265]}
      - {term: exp_sin, frequency: 3.14159265, scale: 0.2}
      - {term: exp_sin, frequency: 9.42477796, scale: 0.02}
      - {term: exp_sin, frequency: -9.42477796, scale: -0.01}
    noise: {kind: additive, distribution: gaussian}
    sources: offset

studies:
  buried_thermocouples:
    description: A cooled wall with buried thermocouples, whose hot face is recovered. Lengths are in m, and δ is in K.
    problem: cooled_wall
    grid:
      delta: [0.03, 0.1, 1]
      M: 16
      depth: [0.002, 0.005, 0.01, 0.016]
      position: [1.0e-5, 1.0e-4, 3.0e-4, 1.0e-3]
      N: 60
      R: 0.03
    draws: 5
    criteria: [auto, evidence]
    errors: flux_error
    fits:
      error: {x: delta, y: flux_error, at: {depth: 0.005}}
    figures:
      layout: {kind: layout, at: {depth: 0.005}}
      error: {kind: curve, x: delta, y: flux_error, at: {depth: 0.005}, caption: "The error of the hot face's flux against the noise, with regression lines."}
      flux: {kind: solution, of: dudn, criteria: [auto, evidence], at: {delta: 0.1, depth: 0.005, position: 1.0e-4}, caption: "∂u/∂n around the wall. The hot face comes first."}
      depth: {kind: contour, x: depth, y: position, z: flux_error, at: {delta: 0.1}, caption: "The error of the flux over the thermocouples' depth and their error of position."}

measurements:
  pipe:
    description: A pipe's wall, from simulated temperatures and heat fluxes on its outside.
    data: ../examples/pipe/sensors.csv
    boundaries: [../examples/pipe/outer.csv, ../examples/pipe/inner.csv]
    conductivity: 0.045

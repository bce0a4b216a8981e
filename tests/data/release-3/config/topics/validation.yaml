# yaml-language-server: $schema=../config.schema.json
# Every criterion on harder problems, for the validation of `auto`.

problems:
  # Thin, pointed and re-entrant shapes.
  slab:
    outer: {shape: polygon, vertices: [[0, 0], [8, 0], [8, 1], [0, 1]]}
    measured: {stop: 0.444}
    solution: [{term: source, at: [3, 2.5]}, {term: source, at: [6, 2], scale: -0.7}]
    noise: {kind: additive, distribution: gaussian}
    sources: offset
  corner:
    outer: {shape: polygon, vertices: [[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2]]}
    measured: {start: 0.75, stop: 1.25}
    solution: [{term: source, at: [1.6, 1.6]}, {term: linear, direction: [0.3, 0]}]
    noise: {kind: additive, distribution: gaussian}
    sources: offset
  wedge:
    outer: {shape: polygon, vertices: [[0, 0], [3, 0], [0.8, 1.2]]}
    measured: {stop: 0.43}
    solution: [{term: polynomial, degree: 3, phase: 1, scale: 0.1}, {term: dipole, at: [2.2, 1.6], direction: [1, 1]}]
    noise: {distribution: gaussian}
    sources: offset
  channel:
    outer: {shape: polygon, vertices: [[0, 0], [3, 0], [3, 2], [2, 2], [2, 1], [1, 1], [1, 2], [0, 2]]}
    measured: {start: -0.1666, stop: 0.4166}
    solution: [{term: source, at: [1.5, 1.8]}, {term: exp_cos, frequency: 0.4}]
    noise: {kind: additive}
    sources: offset

  # Holes.
  off_centre:
    outer: {shape: circle}
    holes: [{shape: circle, radius: 0.3, centre: [0.35, 0.1]}]
    measured: {stop: 0.5}
    solution: [{term: source, at: [0.3, 0.1]}, {term: source, at: [-1.6, -0.8], scale: 2}]
    noise: {kind: additive, distribution: gaussian}
  two_holes:
    outer: {shape: ellipse, a: 2, b: 1}
    holes:
      - {shape: circle, radius: 0.3, centre: [-1, 0]}
      - {shape: circle, radius: 0.35, centre: [0.9, 0]}
    measured: {stop: 1}
    solution:
      - {term: source, at: [-1, 0]}
      - {term: source, at: [1, 0.05], scale: -1}
      - {term: linear, direction: [0, 0.3]}
    noise: {kind: additive}
  duct:
    outer: {shape: ellipse, a: 1.5, b: 1}
    holes: [{shape: polygon, vertices: [[-0.6, -0.3], [0.4, -0.3], [0.4, 0.4], [-0.6, 0.4]]}]
    measured: [{stop: 0.3}, {start: 0.5, stop: 0.8}]
    solution:
      - {term: source, at: [-0.3, 0], scale: -1}
      - {term: dipole, at: [0.1, 0.1], direction: [0, 0.2]}
      - {term: constant, scale: 2}
    noise: {distribution: gaussian}
  borehole:
    outer: {shape: circle}
    holes: [{shape: circle, radius: 0.5, centre: [0.1, 0]}]
    measured: {boundary: 1}
    solution: [{term: source, at: [1.2, 1.2]}, {term: source, at: [0.1, 0], scale: 0.5}]
    noise: {kind: additive, distribution: gaussian}

  # Fields that the sensors hardly see.
  near_pole:
    outer: {shape: circle}
    measured: {stop: 0.5}
    solution:
      - {term: source, at: [0, -1.15], scale: 0.3}
      - {term: exp_cos}
      - {term: exp_sin, scale: -1}
    noise: {kind: additive, distribution: gaussian}
  ripple:
    outer: {shape: polygon, vertices: [[0, 0], [2, 0], [2, 1], [0, 1]]}
    measured: {stop: 0.3333}
    solution: {term: hadamard, frequency: 3}
    noise: {kind: additive, distribution: gaussian}
    sources: offset
  growth:
    outer: {shape: ellipse, a: 1.2, b: 1}
    measured: {start: 0.25, stop: 0.75}
    solution: {term: exp_cos, frequency: 2}
    noise: {kind: additive, distribution: gaussian}

  # Little data.
  few_sensors:
    outer: {shape: cassini, a: 1, b: 1.2}
    measured: {start: 0.1, stop: 0.7}
    solution: [{term: exp_sin, frequency: 1.3}, {term: polynomial, degree: 2, scale: 0.4}]
    noise: {kind: additive}

studies:
  slab:
    description: A long thin slab, measured along one side.
    problem: slab
    grid: {delta: 0.01, M: 300, N: 60, R: 1.5}
    compare: Thin, pointed and re-entrant shapes
    <<: &every_criterion
      draws: 50
      criteria: [lcurve_projected, lcurve, gcv, robust_gcv, discrepancy, quasi_optimality, creso,
                 evidence, oracle, auto]
  corner:
    description: An L-shaped domain with a re-entrant corner, and a singular point in its notch.
    problem: corner
    grid: {delta: 0.01, M: 300, N: 60, R: 0.5}
    compare: Thin, pointed and re-entrant shapes
    <<: *every_criterion
  wedge:
    description: A triangle, measured on its longest side.
    problem: wedge
    grid: {delta: 0.02, M: 200, N: 40, R: 1}
    compare: Thin, pointed and re-entrant shapes
    <<: *every_criterion
  channel:
    description: A U-shaped domain, measured on its three outer sides.
    problem: channel
    grid: {delta: 0.02, M: 300, N: 60, R: 0.4}
    compare: Thin, pointed and re-entrant shapes
    <<: *every_criterion

  off_centre:
    description: An off-centre hole, with singular points in it and beyond the outer boundary.
    problem: off_centre
    grid: {delta: 0.01, M: 300, N: 40, R: 3, R_in: 0.15}
    compare: Holes
    <<: *every_criterion
    draws: &fewer 20  # where they cost most
  two_holes:
    description: A source in one hole and a sink in another.
    problem: two_holes
    grid: {delta: 0.02, M: 300, N: 60, R: 4, R_in: 0.15}
    compare: Holes
    <<: *every_criterion
    draws: *fewer
  duct:
    description: A rectangular hole in an ellipse that is measured on two arcs.
    problem: duct
    grid: {delta: 0.01, M: 200, N: 40, R: 3, R_in: 0.25}
    compare: Holes
    <<: *every_criterion
    draws: *fewer
  borehole:
    description: Data on the hole, and the outer boundary hidden.
    problem: borehole
    grid: {delta: 0.01, M: 200, N: 40, R: 2, R_in: 0.2}
    compare: Holes
    <<: *every_criterion
    draws: *fewer

  near_pole:
    description: A singular point just beyond the hidden boundary.
    problem: near_pole
    grid: {delta: 0.01, M: 300, N: 40, R: 2}
    compare: Fields that the sensors hardly see
    <<: *every_criterion
  ripple:
    description: Hadamard's example, whose flux on the measured side is exactly zero.
    problem: ripple
    grid: {delta: 0.001, M: 200, N: 40, R: 1}
    compare: Fields that the sensors hardly see
    <<: *every_criterion
  growth:
    description: A field that is ten times larger on the hidden side than on the measured one.
    problem: growth
    grid: {delta: 0.001, M: 200, N: 40, R: 3}
    compare: Fields that the sensors hardly see
    <<: *every_criterion
    draws: *fewer

  disk_part:
    description: The disk, measured on an eighth to all of its boundary.
    problem: disk
    grid: {delta: 0.05, M: 600, N: 28, R: 3.2, share: [0.125, 0.5, 1]}
    compare: Little data
    <<: *every_criterion
    draws: *fewer
  few_sensors:
    description: An oval with only 16 sensors.
    problem: few_sensors
    grid: {delta: 0.02, M: 16, N: 20, R: 3}
    compare: Little data
    <<: *every_criterion

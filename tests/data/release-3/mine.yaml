only: [mine, built, readings, wall]
problems:
  panel:
    outer: {shape: polygon, vertices: [[0.1, 0.02], [0, 0.02], [0, 0], [0.1, 0]]}
    measured: {stop: 0.416666, depth: 0.005}
    known:
      - {where: {x: 0}, flux: 0}
      - {where: {x: 0.1}, flux: 0}
      - {where: {y: 0}, h: 2000, h_std: $doubt, ambient: 300}
    conductivity: {u: [[300, 18], [700, 24]]}
    solution: {conditions: {flux: {x: [[0, -8.0e+4], [0.1, -1.2e+5]]}}}
    noise: {kind: absolute, distribution: gaussian}
    sources: offset
  sheet:
    equation: {kind: modified_helmholtz, k: 1}
    outer: {shape: polygon, vertices: [[0, 0], [2, 0], [2, 1], [0, 1]]}
    measured: {stop: 0.5}
    solution: {term: plane_wave, direction: [1, 1]}
studies:
  mine:
    problem: sheet
    grid: {delta: [0.001, 0.01], M: 50, N: 20, R: 3, level: [1, 2]}
    draws: 4
    criteria: evidence
    methods: ["methods:mean"]
    errors: [rms_error, interior_error]
    compare: Mine
    fits: {rate: {x: delta, y: rms_error, best: level}}
    figures: {error: {kind: table, x: delta}, trace: {kind: solution, criteria: [evidence, "methods:mean"]}}
    published: [{claim: The error, at_most: 0.5, of: {variable: error}}]
  built:
    problem: panel
    grid: {delta: 0.1, M: 16, N: 30, R: 0.03, doubt: 200}
    draws: 2
    criteria: evidence
    errors: flux_error
  readings:
    measurement: swept
    grid: {h: [1500, 2000], N: 20, R: 0.1, alpha: 0.001}
    draws: 2
    criteria: evidence
measurements:
  swept:
    data: examples/wall/sensors.csv
    boundaries: examples/wall/outline.csv
    conductivity: 20
    known: [{where: {x: 0}, flux: 0}, {where: {x: 0.1}, flux: 0}, {where: {y: 0}, h: $h, ambient: 300}]
  wall:
    data: examples/pipe/sensors.csv
    boundaries: [examples/pipe/outer.csv, examples/pipe/inner.csv]
    at: examples/pipe/truth.csv
    conductivity: 45 W/(m K)
    conductivity_std: 2
    alpha: 0.001

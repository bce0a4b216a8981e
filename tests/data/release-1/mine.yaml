only: [mine, wall]
problems:
  ring:
    outer: {shape: ellipse, a: 1.5, b: 1}
    holes: [{shape: circle, radius: 0.3, centre: [0.4, 0]}]
    measured: [{stop: 0.2}, {start: 0.5, stop: 0.6}]
    solution: [{term: source, at: [0.4, 0.05]}, {term: exp_cos}]
    noise: {kind: additive, distribution: gaussian}
studies:
  mine:
    problem: ring
    grid: {delta: [0.001, 0.01], share: [0.3, 0.6], frequency: [1, 2], M: 50, N: 20, R: 3, R_in: 0.1, alpha: 0.01}
    draws: 4
    criteria: [evidence, discrepancy]
    compare: Mine
    fits: {rate: {x: delta}}
    figures: {error: {kind: curve, x: delta}}
    published: [{claim: The slope, value: 0.5, of: {fit: rate}}]
measurements:
  wall:
    data: examples/pipe/sensors.csv
    boundaries: [examples/pipe/outer.csv, examples/pipe/inner.csv]
    at: examples/pipe/truth.csv
    conductivity: 0.045
    alpha: 0.001

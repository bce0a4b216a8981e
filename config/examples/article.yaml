# yaml-language-server: $schema=../config.schema.json
# The numerical section of a small paper. article.tex only inputs what this makes:
#   snakemake --cores 8 --configfile config/examples/article.yaml
#   pdflatex config/examples/article.tex
only: [main]

style:
  width: 3.3
  math: true
  labels:
    half_disk: Disk, half measured
    oval: Ellipse, three quarters measured
    ring: Ring, outer circle measured
    "trefftz:fit": Trefftz
    "alternating:iterate": Alternating
    lcurve_projected: L-curve
    delta: '$\delta$'
    rms_error: '$L^2$ error'
    steps: iterations
    seconds: processor time of a draw [s]
    angle: '$\theta$'
    length: arc length
    u: '$u$'
    dudn: '$\partial u / \partial n$'

problems:
  article_disk:
    outer: {shape: circle}
    measured: {stop: 0.5}
    solution: [{term: exp_cos}, {term: exp_sin, scale: -1}]
    noise: &noise {kind: additive, distribution: gaussian}
  article_ellipse:
    outer: {shape: ellipse, a: 1.5, b: 1}
    measured: {start: 0.125, stop: 0.875}
    solution: {term: source, at: [2.2, 0.8]}
    noise: *noise
  article_ring:
    outer: {shape: circle}
    holes: [{shape: circle, radius: 0.5}]
    measured: {}
    solution: [{term: source, at: [0.2, 0.1]}, {term: exp_cos}]
    noise: *noise

studies:
  half_disk:
    problem: article_disk
    <<: &shared
      draws: 20
      criteria: [auto, lcurve_projected]
      methods: ["trefftz:fit", "alternating:iterate"]
      errors: [rms_error, flux_error]
    timed: true
    grid: &grid
      delta: [0.001, 0.01, 0.05]
      M: 160
      N: 28
      R: [2, 3.2, 5]
      degree: {start: 1, stop: 12, step: 1}
      steps: {start: 1, stop: 1.0e+6, step: 0.5, scale: log}
    figures:
      traces: {kind: solution, criteria: "alternating:iterate", part: hidden, x: angle, by: delta, best: steps, best_by: rms_error, title: ""}
      iterations: {kind: curve, x: steps, y: rms_error, by: delta, criteria: "alternating:iterate", title: ""}
      work: {kind: curve, criteria: [auto, "trefftz:fit", "alternating:iterate", lcurve_projected], x: seconds, y: rms_error, along: [degree, steps], at: {delta: 0.01, R: 3.2}, title: ""}
  oval:
    problem: article_ellipse
    <<: *shared
    grid: {<<: *grid, M: 320}
    figures:
      flux: {kind: solution, of: dudn, criteria: [auto, "trefftz:fit", "alternating:iterate"], together: true, part: hidden, x: length, at: {delta: 0.01}, best: [degree, steps], best_by: flux_error, title: ""}
      orders: {kind: table, x: delta, y: rms_error, criteria: ["trefftz:fit", "alternating:iterate"], best: [degree, steps], best_by: rms_error, orders: true}
  ring:
    problem: article_ring
    <<: *shared
    grid: {<<: *grid, M: 320, N: 60, R_in: 0.3}

comparisons:
  main:
    studies: [half_disk, oval, ring]
    x: delta
    y: rms_error
    best: [R, degree, steps]
    best_by: rms_error
    against: auto
    width: 6.9

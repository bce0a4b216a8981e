# yaml-language-server: $schema=../config.schema.json
# How much of an ellipse must be measured to see into its hole?
#   snakemake --cores 8 --configfile config/examples/ellipse.yaml
only: [ellipse]

problems:
  ellipse:
    outer: {shape: ellipse, a: 1.5, b: 1}
    holes: [{shape: circle, radius: 0.3, centre: [0.4, 0]}]
    measured: [{start: 0, stop: 0.1}, {start: 0.5, stop: 0.6}]
    solution:
      - {term: dipole, at: [0.4, 0.05], direction: [0.2, 0.1]}
      - {term: polynomial, degree: 2, scale: 0.5}
    noise: {kind: additive, distribution: gaussian}

studies:
  ellipse:
    description: Two opposite arcs of an ellipse, stretched until they meet.
    problem: ellipse
    grid:
      delta: {start: 1.0e-6, stop: 1.0e-2, num: 5, scale: log}
      share: {start: 0.2, stop: 1, step: 0.2}
      M: 200
      N: 50
      R: 3
      R_in: 0.1
    criteria: [evidence, lcurve]
    chunks: {share: 3}
    fits:
      noise: {x: delta, at: {share: 0.6}}
    figures:
      layout: {kind: layout, at: {share: 0.6}}
      surface: {kind: contour, x: delta, y: share}
      noise: {kind: curve, x: delta, at: {share: 0.6}}

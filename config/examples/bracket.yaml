# yaml-language-server: $schema=../config.schema.json
# An outline from a file, an exact solution from Python, and sources that follow the boundary.
#   snakemake --cores 8 --configfile config/examples/bracket.yaml
only: [bracket]

problems:
  bracket:
    outer: {shape: file, path: bracket.csv}
    measured: {start: 0, stop: 0.4}
    solution: bracket_field:potential
    sources: offset

studies:
  bracket:
    description: How far from a non-convex outline should the sources be?
    problem: bracket
    grid: {delta: 0.01, M: 200, N: 60, R: [0.1, 0.2, 0.4, 0.8, 1.6, 3.2]}
    draws: 20
    criteria: [evidence, auto]
    figures:
      layout: {kind: layout, at: {R: 0.4}}
      distance: {kind: curve, x: R}
      solution: {kind: solution, criteria: [evidence, auto], at: {R: 0.8}}

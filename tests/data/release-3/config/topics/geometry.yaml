# yaml-language-server: $schema=../config.schema.json
# How the geometry matters: a hole's size, and three dimensions.

problems:
  hole_and_poles:
    outer: {shape: circle}
    holes: [{shape: circle, radius: $hole}]
    measured: {stop: 0.25}
    solution:
      - {term: source, at: [$distance, 0]}
      - {term: source, at: [-$distance, 0], scale: -1}
  shell:
    outer: {shape: sphere}
    holes: [{shape: sphere, radius: 0.5}]
    measured: {stop: 1}
    solution:
      - {term: dipole, at: [0.05, 0, 0.1], direction: [0.3, 0, 0.3]}
      - {term: source, at: [0, 1.5, 2.5], scale: 3}

studies:
  hole_and_poles:
    description: The paper's annulus, with other holes and with its singular points at other distances from the centre.
    problem: hole_and_poles
    grid:
      hole: {start: 0.35, stop: 0.8, step: 0.05}
      distance: {start: 0.05, stop: 0.3, step: 0.05}
      delta: 0.05
      M: 600
      N: 30
      R: 3.2
      R_in: 0.2
    criteria: [lcurve_projected, evidence]
    figures:
      error: {kind: contour, x: hole, y: distance, caption: The error over the hole's radius and the singular points' distance from the centre.}
      layout: {kind: layout, at: {hole: 0.5, distance: 0.2}}

  shell:
    description: A spherical shell, measured outside.
    problem: shell
    grid:
      delta: [0, {start: 1.0e-5, stop: 0.1, step: 1, scale: log}]
      M: 400
      N: [20, 40, 80, 160, 320]
      R: [2, 3, 4, 6]
      R_in: 0.2
    criteria: [evidence, lcurve_projected]
    chunks: {R: 2}
    fits:
      error: {x: delta, at: {N: 320, R: 3}}
    figures:
      error_by_noise: {kind: curve, x: delta, at: {N: 320, R: 3}, caption: "The error falls with the noise, as a power of it."}
      convergence: {kind: curve, x: N, at: {delta: 0, R: 3}, caption: On exact data the error falls with the number of sources.}
      sources: {kind: contour, x: N, y: R, at: {delta: 1.0e-3}}

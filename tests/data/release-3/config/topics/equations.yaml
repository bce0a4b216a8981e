# yaml-language-server: $schema=../config.schema.json
# Beyond Laplace.

problems:
  helmholtz_waves:
    equation: {kind: helmholtz, k: $k}
    outer: {shape: circle}
    measured: {stop: 0.5}
    solution: {term: plane_wave, direction: [1, 2]}

studies:
  helmholtz_waves:
    description: A plane wave in the unit disk, measured on half of it. The disk resonates at k = 2.405.
    problem: helmholtz_waves
    grid: {k: [0.5, 1, 1.5, 2, 2.405, 3, 4, 5, 6], delta: [1.0e-4, 1.0e-2], M: 200, N: 30, R: 3}
    criteria: evidence
    figures:
      error: {kind: curve, x: k, by: delta, caption: Shorter waves are harder to recover. The resonance leaves no mark.}

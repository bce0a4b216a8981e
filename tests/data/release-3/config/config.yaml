# yaml-language-server: $schema=config.schema.json
# The studies of Shigeta and Young's paper. The included files hold the rest of the default run.
include: [topics/geometry.yaml, topics/equations.yaml, topics/walls.yaml, topics/validation.yaml]
seed: 0

problems:
  disk:
    outer: {shape: circle}
    measured: {stop: 0.25}
    solution: &papers_solution [{term: exp_cos}, {term: exp_sin, scale: -1}]
  cassini:
    outer: {shape: cassini, a: 1, b: 1.01}
    measured: {stop: 0.25}
    solution: *papers_solution
  annulus:
    outer: {shape: circle}
    holes: [{shape: circle, radius: 0.5}]
    measured: {stop: 0.25}
    solution: [{term: source, at: [0.2, 0]}, {term: source, at: [-0.2, 0], scale: -1}]
  dipole:
    outer: {shape: circle}
    holes: [{shape: circle, radius: 0.5}]
    measured: {stop: 0.25}
    solution: {term: dipole, at: [0, 0], direction: [1, 0]}
  hadamard:
    outer: {shape: polygon, vertices: [[0, 0], [1, 0], [1, 1], [0, 1]]}
    measured: {stop: 0.25}
    solution: {term: hadamard, decay: 1}

studies:
  disk:
    description: The paper's first example, with data on a quarter of the unit circle.
    problem: disk
    grid:
      delta: 0.05
      M: 600
      N: 28
      R: 3.2
      alpha: [0, {start: 2.12e-6, stop: 2.12, step: 0.1, scale: log}]
    criteria: &every_criterion
      [lcurve_projected, lcurve, gcv, robust_gcv, discrepancy, quasi_optimality, creso, evidence,
       oracle, auto]
    compare: The paper's problems
    figures:
      layout: {kind: layout}
      lcurve: {kind: lcurve}
      solutions:
        kind: solution
        factors: [1, 0.1, 10, 0]
        caption: >-
          The solution at the corner's α, a tenth of it, ten times it and with no regularization,
          as medians and 5–95% bands over the draws.
      auto: &auto_figure
        kind: solution
        criteria: auto
        caption: What auto makes of the first draw, with the 95% band that it reports itself.
      error_table: {kind: table, x: alpha, y: error_at_alpha, values: [2.12e-4, 2.12e-3, 2.12e-2]}
      error_by_alpha:
        kind: curve
        x: alpha
        y: error_at_alpha
        caption: The error against α; the paper's error at its own α is that of a lucky draw.
      error_split: {kind: error_split}
      picard: {kind: picard}
      error_map: {kind: error_map, caption: "The median error inside the disk, which grows away from the sensors."}
    published:
      - {claim: α at the L-curve's corner, value: 2.1195e-3, of: &corner {variable: alpha_chosen, criterion: lcurve_projected}}
      - {claim: Error at α = 2.12e-4, value: 0.2743, of: &tenth {variable: error_at_alpha, at: {alpha: 2.12e-4}}}
      - {claim: Error at α = 2.12e-3, value: 0.0305, of: &at_corner {variable: error_at_alpha, at: {alpha: 2.12e-3}}}
      - {claim: Error at α = 2.12e-2, value: 0.3382, of: &tenfold {variable: error_at_alpha, at: {alpha: 2.12e-2}}}
      - {claim: The α with the least error, value: 2.1232e-3, of: {variable: alpha_chosen, criterion: oracle}}
      - {claim: Without regularization the solution is unstable (error), at_least: 1, of: {variable: error_at_alpha, at: {alpha: 0}}}
      - {claim: The corner's α beats a tenth of it (ratio of errors), at_most: 1, of: *at_corner, over: *tenth}
      - {claim: The corner's α beats ten times it (ratio of errors), at_most: 1, of: *at_corner, over: *tenfold}
      - claim: The corner is the best α (ratio of errors)
        at_most: 1.1
        of: &error {variable: error, criterion: lcurve_projected}
        over: {variable: error, criterion: oracle}

  noise_level:
    description: How the error and the chosen α depend on the noise.
    problem: disk
    grid: {delta: {start: 1.0e-12, stop: 1, step: 0.5, scale: log}, M: 600, N: 28, R: 3.2}
    criteria: [lcurve_projected, oracle]
    chunks: {delta: 13}
    fits:
      error: {x: delta, y: error, range: [1.0e-9, 1]}
      alpha: {x: delta, y: alpha_chosen, range: [1.0e-9, 1]}
    figures:
      error: {kind: curve, x: delta, caption: "The error against the noise level, with regression lines."}
      alpha: {kind: curve, x: delta, y: alpha_chosen, caption: "The chosen α against the noise level, with regression lines."}
    published:
      - {claim: Slope of log error against log δ, value: 0.37951, of: {fit: error, criterion: lcurve_projected}}
      - {claim: Intercept of log error, value: -0.22672, of: {fit: error, coefficient: intercept, criterion: lcurve_projected}}
      - {claim: Slope of log α against log δ, value: 1.0186, of: {fit: alpha, criterion: lcurve_projected}}
      - {claim: Intercept of log α, value: -1.2434, of: {fit: alpha, coefficient: intercept, criterion: lcurve_projected}}

  collocation:
    description: Whether more collocation points help.
    problem: disk
    grid: {delta: 0.05, M: [20, 40, 100, 200, 400, 600, 1000, 2000, 4000, 10000, 20000], N: 28, R: 3.2}
    criteria: [lcurve_projected, lcurve, oracle]
    figures:
      error:
        kind: curve
        x: M
        caption: More points help the paper's corner and the best α, but not the textbook corner.
    published:
      - claim: More collocation points help (error at M = 20,000 over that at 20)
        at_most: 0.5
        of: {variable: error, criterion: lcurve_projected, at: {M: 20000}}
        over: {variable: error, criterion: lcurve_projected, at: {M: 20}}

  sources_wide:
    description: The number of sources and the radius of their circle.
    problem: disk
    grid: {delta: 0.05, M: 600, N: {start: 10, stop: 60, step: 2}, R: {start: 2, stop: 12, step: 0.4}}
    chunks: {R: 13}
    figures:
      error: {kind: contour, x: N, y: R, caption: The median error depends on R far more than on N.}
    published:
      - claim: N hardly matters (error at N = 60 over that at 30)
        at_least: 0.8
        at_most: 1.25
        of: {variable: error, criterion: lcurve_projected, at: {N: 60, R: 3.2}}
        over: {variable: error, criterion: lcurve_projected, at: {N: 30, R: 3.2}}
      - claim: A large R hurts (error at R = 12 over that at 3.2)
        at_least: 1.5
        of: {variable: error, criterion: lcurve_projected, at: {N: 30, R: 12}}
        over: {variable: error, criterion: lcurve_projected, at: {N: 30, R: 3.2}}
      - {claim: "N ≈ 30 and R ≈ 3 are enough (error at N = 30, R = 3.2)", at_most: 0.1, of: {variable: error, criterion: lcurve_projected, at: {N: 30, R: 3.2}}}

  sources_near:
    description: The same, near the paper's choice.
    problem: disk
    grid: {delta: 0.05, M: 600, N: {start: 24, stop: 30, step: 1}, R: {start: 3, stop: 3.4, step: 0.025}}
    figures:
      error: {kind: contour, x: N, y: R, caption: Near the paper's choice the median error hardly varies.}
    published:
      - {claim: "R ≈ 3.2 and N ≥ 25 give a good solution (error at N = 25)", at_most: 0.1, of: {variable: error, criterion: lcurve_projected, at: {N: 25, R: 3.2}}}

  best_radius:
    description: The paper's open question, how the best radius of the sources depends on the noise.
    problem: disk
    grid:
      delta: {start: 1.0e-8, stop: 0.1, step: 1, scale: log}
      M: 600
      N: 28
      R: [{start: 1.2, stop: 3.8, step: 0.2}, {start: 4, stop: 10, step: 0.5}]
    criteria: [lcurve_projected, evidence]
    fits:
      radius: {x: delta, y: R, best: R}
      error: {x: delta, best: R}
    figures:
      radius: {kind: curve, x: delta, y: R, best: R, caption: The radius with the least median error.}
      error: {kind: curve, x: delta, best: R, caption: The error at that radius.}
      surface: {kind: contour, x: delta, y: R, caption: The median error over the noise level and the radius.}
      table: {kind: table, x: delta, y: [R, error], best: R, criteria: lcurve_projected}

  cassini:
    description: An irregular domain, with 10% noise.
    problem: cassini
    grid: {delta: 0.1, M: 5200, N: 30, R: 2}
    criteria: *every_criterion
    compare: The paper's problems
    figures:
      layout: {kind: layout, at: {M: 40, N: 10}}
      solution: {kind: solution}
      auto: *auto_figure
    published:
      - {claim: α at the L-curve's corner, value: 2.3493e-2, of: *corner}
      - {claim: Very good agreement (error), at_most: 0.1, of: *error}

  annulus_exact:
    description: Two singular points in the hole, and data without noise.
    problem: annulus
    grid: {delta: 0, M: 600, N: 60, R: 3.2, R_in: 0.4}
    criteria: [lcurve_projected, lcurve, oracle]
    figures:
      layout: {kind: layout}
      solution: {kind: solution, caption: "The solution on both circles, from exact data."}
    published:
      - {claim: Very good agreement (error), at_most: 0.1, of: *error}

  annulus_noisy:
    description: The same singular points, with 5% noise.
    problem: annulus
    grid: {delta: 0.05, M: 5200, N: 30, R: 3.2, R_in: 0.2}
    criteria: *every_criterion
    chunks: {draw: 100}
    compare: The paper's problems
    figures: &annulus_figures
      layout: {kind: layout}
      solution: {kind: solution}
      auto: *auto_figure
    published:
      - {claim: α at the L-curve's corner, value: 6.3932e-3, of: *corner}
      - {claim: Acceptable agreement (error), at_most: 0.25, of: *error}

  dipole:
    description: A dipole at the centre of the hole, with 5% noise.
    problem: dipole
    grid: {delta: 0.05, M: 5200, N: 30, R: 3.2, R_in: 0.05}
    criteria: *every_criterion
    chunks: {draw: 100}
    compare: The paper's problems
    figures: *annulus_figures
    published:
      - {claim: α at the L-curve's corner, value: 1.5088e-3, of: *corner}
      - {claim: Quite good accuracy (error), at_most: 0.1, of: *error}

  hadamard:
    description: Hadamard's example, u = sin(nx) cosh(ny) / n on the unit square, measured on its base.
    problem: hadamard
    grid: {delta: [1.0e-6, 1.0e-4, 1.0e-2], M: 200, N: 60, R: 1.2, frequency: {start: 1, stop: 16, step: 1}}
    figures:
      instability:
        kind: curve
        x: frequency
        y: [data_max, solution_max]
        caption: As the frequency rises, the data shrink while the solution grows without bound.
      error:
        kind: curve
        x: frequency
        by: delta
        caption: The less noise there is, the higher the frequency at which the reconstruction is lost.
    published:
      - claim: The data shrink (largest at n = 16 over that at 1)
        at_most: 0.1
        of: {variable: data_max, at: {frequency: 16}}
        over: {variable: data_max, at: {frequency: 1}}
      - claim: The solution grows (largest at n = 16 over that at 1)
        at_least: 10
        of: {variable: solution_max, at: {frequency: 16}}
        over: {variable: solution_max, at: {frequency: 1}}

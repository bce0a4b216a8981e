# yaml-language-server: $schema=../config.schema.json
# Two methods of one's own, from trefftz.py and alternating.py, beside auto and the paper's recipe.
#   snakemake --cores 8 --configfile config/examples/own_methods.yaml
only: [trefftz, alternating]

studies:
  trefftz:
    description: Harmonic polynomials on the paper's disk.
    problem: disk
    grid: {delta: 0.001, M: 600, N: 28, R: 3.2, degree: {start: 1, stop: 12, step: 1}}
    draws: 50
    criteria: [auto, lcurve_projected]
    methods: ["trefftz:fit"]
    figures:
      error: {kind: curve, x: degree, caption: "Too low a degree misses the field, and too high a one fits the noise."}
      solution: {kind: solution, criteria: "trefftz:fit", at: {degree: 5}}

  alternating:
    description: The alternating method of Kozlov, Maz'ya and Fomin, with half of the paper's disk measured.
    problem: disk
    grid: {delta: [0.001, 0.01, 0.1], M: 600, share: 0.5, steps: {start: 1, stop: 1.0e+7, step: 0.5, scale: log}}
    draws: 50
    methods: ["alternating:iterate"]
    figures:
      error: {kind: curve, x: steps, by: delta, caption: "Semi-convergence: the error falls, until the iteration starts to fit the noise."}

# yaml-language-server: $schema=../config.schema.json
# Truncated SVD and Landweber's iteration, from spectral_rules.py, beside Tikhonov.
#   snakemake --cores 8 --configfile config/examples/own_rules.yaml
only: [own_rules]

studies:
  own_rules:
    description: Three spectral methods that all stop by the discrepancy principle, and Tikhonov at its best α.
    problem: disk
    grid: {delta: {start: 1.0e-8, stop: 0.1, step: 1, scale: log}, M: 600, N: 28, R: 3.2}
    criteria: ["spectral_rules:truncated", "spectral_rules:landweber", discrepancy, oracle]
    errors: [rms_error, flux_error]
    fits:
      rate: {x: delta, y: rms_error}
    figures:
      error: {kind: curve, x: delta, y: rms_error}
      solutions: {kind: solution, at: {delta: 0.01}, criteria: ["spectral_rules:truncated", discrepancy]}

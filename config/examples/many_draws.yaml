# yaml-language-server: $schema=../config.schema.json
# How often does each criterion fail badly on the disk? About five minutes on two cores.
#   snakemake --cores 8 --configfile config/examples/many_draws.yaml
only: [many_draws]

studies:
  many_draws:
    description: The paper's first example, 10,000 times.
    problem: disk
    grid: {delta: 0.05, M: 600, N: 28, R: 3.2}
    draws: 10000
    criteria: [lcurve_projected, lcurve, gcv, evidence, oracle, auto]
    chunks: {draw: 1250}
    compare: Rare failures

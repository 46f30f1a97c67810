# yaml-language-server: $schema=schema.json
# Where each bound keeps its risk: see docs/benchmark.md.
format_version: 1
study: calibration
seed: 2026 # none of the calibrated bound's constants was tuned on it
runs: 200
batch_size: 200

scenarios:
  - name: main
    description: The paper's typical scenario.
    runs: 1000
    bounds: &with_recommended [oracle, plugin, calibrated, simes, kr, recommended]

  - name: grid
    description: A known null, and a normal alternative whose mean is the signal.
    bounds: &without_bootstrap [oracle, plugin, calibrated, simes, kr]
    sweep: &grid
      determinant: [0, 0.1, 0.3, 0.75]
      f1: {"2": norm(2), "3": norm(3)}
      m: [500, 3200]

  - name: bootstrap
    description: The paper's bootstrap bounds on the same grid, under both kinds of null draws.
    n_boot: 59 # with 60 gaps between them, the 5% and 10% order statistics have exactly those levels
    bounds: [boot1(0.5), boot2(0.5), boot3, naive]
    sweep:
      <<: *grid
      null_draws: [smoothed, exact]

  - name: no_signal
    description: The paper's bounds on pure noise, with our bandwidth and with that of its authors.
    n_boot: 59
    em: accelerated
    transition: [[0.999999999999, 1.0e-12], [0.5, 0.5]]
    bounds: [plugin, boot3]
    sweep:
      bandwidth: {default: null, silverman: silverman}

  - name: shapes
    description: A known null, and other alternatives.
    m: 2000
    bounds: *without_bootstrap
    sweep:
      f1: &shapes
        student: t(4, loc=3)
        gamma: gamma(5, scale=0.6)
        weak: norm(1.25)
        two-sided: 0.4*norm(-2.5) + 0.6*norm(3)
      transition:
        independent: [[0.85, 0.15], [0.85, 0.15]]
        short-runs: [[0.9, 0.1], [0.45, 0.55]]
        long-runs: [[0.98, 0.02], [0.06, 0.94]]

  - name: estimated
    description: The null is estimated, from the local-FDR start.
    estimate_null: true
    null_start: local_fdr
    bounds: *without_bootstrap
    sweep:
      determinant: [0, 0.1, 0.3, 0.75]
      m: [500, 3200]

  - name: estimated_shapes
    description: The null is estimated, from the true one, under other alternatives.
    m: 2000
    estimate_null: true
    bounds: *without_bootstrap
    sweep:
      f1: *shapes
      determinant: [0.2, 0.6]

  - name: student_null
    description: The null has heavy tails, and is estimated from the true shape or from a normal one.
    m: 2000
    f0: t(6)
    f1: t(6, loc=3.5)
    estimate_null: true
    bounds: *with_recommended
    sweep:
      determinant: [0, 0.3, 0.75]
      null_start: [f0, local_fdr]

  # The rest follow no hidden Markov model.
  - name: noise
    description: Autocorrelated noise.
    runs: 100
    n_boot: 59
    bounds: &off_model [plugin, boot3, calibrated, simes, recommended]
    sweep:
      autocorrelation: [0.1, 0.3, 0.6]

  - name: blocks
    description: Signal in fixed blocks.
    runs: 100
    n_boot: 59
    blocks: [[200, 400], [1000, 1020], [1500, 1900], [2800, 2805]]
    f1: norm(2)
    bounds: *off_model

  - name: drift
    description: Signal that grows more common along the sequence.
    runs: 100
    n_boot: 59
    transitions: [[[0.99, 0.01], [0.4, 0.6]], [[0.85, 0.15], [0.1, 0.9]]]
    gradual: true
    bounds: *off_model

  - name: copy_numbers
    description: Semi-synthetic copy numbers, from log-normal pools.
    runs: 100
    n_boot: 59
    m: 10000
    pools: lognormal
    bounds: *off_model
    sweep:
      tumour_fraction: [0.7, 0.3]

  # The calibrated and the recommended bound, on noise that is not what the model assumes.
  - name: correlated
    description: AR(1) noise, without signal and with regions of ±2.5.
    runs: 100
    m: 6000
    bounds: &checked [calibrated, recommended]
    f1: &either_sign 0.5*norm(-2.5) + 0.5*norm(2.5)
    sweep:
      autocorrelation: [0, 0.03, 0.1, 0.25, 0.7]
      transition: &with_and_without
        none: [[0.999999999999, 1.0e-12], [0.5, 0.5]]
        regions: [[0.995, 0.005], [0.03, 0.97]]

  - name: inflated
    description: Statistics that are wider or narrower than the null, by the factor λ in variance.
    runs: 100
    m: 6000
    bounds: *checked
    f1: *either_sign
    sweep:
      inflation: [0.9, 1.04, 1.12, 1.5]
      transition: *with_and_without

  - name: discrete
    description: Fisher's exact test, on few reads a group and on more.
    runs: 100
    m: 3000
    side: greater
    bounds: *checked
    f1: *either_sign
    sweep:
      reads: [11, 60]
      transition: *with_and_without

  - name: unpermuted
    description: Real cohorts, without their permutations.
    runs: 100
    m: 3100
    permutations: 0
    policies: [p_value, sun_cai, bumps]
    bounds: *checked
    sweep:
      cohort: [horlings, bladder, methylation, mice, potentials]
      signal: [none, regions]

# yaml-language-server: $schema=schema.json
# Bounds on real noise with a known truth: see docs/real-studies.md.
#   ./run snakemake everything --configfile config/real_noise.yaml
format_version: 1
study: real_noise
seed: 2031 # nothing was tuned on it
runs: 200
batch_size: 100
labels:
  config.peer:sanssouci_simes: Calibrated Simes (sanssouci)

scenarios:
  - &spiked
    name: spiked
    description: Five real cohorts, split at random, with regions planted in one half.
    m: 3100
    policies: [p_value, sun_cai, bumps, h0] # a bound fails on h0 exactly when it fails on some selection
    bounds: [correlated, permutation, config.peer:sanssouci_simes]
    sweep:
      signal: [none, short, regions, weak, strong, fading]
      cohort: [horlings, bladder, methylation, mice, potentials]

  - <<: *spiked
    name: unequal
    description: A quarter of the samples against the rest.
    first_group: 0.25
    sweep:
      signal: [none, regions]
      cohort: [bladder]

  - <<: *spiked
    name: carriers
    description: Only half of the first group carries the signal.
    carriers: 0.5
    sweep:
      signal: [strong]
      cohort: [bladder, methylation]

  - <<: *spiked
    name: independent
    description: Independent noise, on which the calibrated bound holds too.
    cohort: independent
    samples: 60
    bounds: [correlated, permutation, calibrated, config.peer:sanssouci_simes]
    sweep:
      signal: [short, regions]

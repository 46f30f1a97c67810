# yaml-language-server: $schema=schema.json
# The normal mixture where the default study does not try it: without signal, off the model, and on real noise.
format_version: 1
study: estimators
seed: 2
runs: 200
n_boot: 59
em: accelerated

scenarios:
  - &usual
    name: main
    title: Main scenario
    policies: [p_value, sun_cai]
    bounds: [plugin, boot3]
    sweep:
      estimator: [kernel, mixture]
  - {<<: *usual, name: exact_draws, title: Exact null draws, null_draws: exact}
  - {<<: *usual, name: skewed, title: Skewed alternative, f1: "gamma(2, loc=1)"}
  - {<<: *usual, name: independent, title: Independent states, determinant: 0}
  - {<<: *usual, name: no_signal, title: No signal, blocks: []}
  - {<<: *usual, name: correlated, title: Correlated noise, autocorrelation: 0.5}
  - {<<: *usual, name: copy_numbers, title: Copy numbers, pools: lognormal, tumour_fraction: 0.5}
  - {<<: *usual, name: horlings, title: Noise of the Horlings cohort, cohort: horlings, permutations: 0}

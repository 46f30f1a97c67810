# yaml-language-server: $schema=schema.json
# Every scenario of the paper's study, small: a check that all works, not a result.
format_version: 1
study: quick
seed: 1
runs: 8
n_boot: 20
beta: 0.1
bandwidth: silverman

scenarios:
  - name: main
    title: Main scenario
    description: The paper's typical scenario, in which every assumption holds.
    m: 3200
    transition: [[0.95, 0.05], [0.2, 0.8]]
    f0: norm(0, 1)
    f1: norm(3, 1)
    policies: [p_value, sun_cai, viterbi]

  # Settings that are left out are those of the main scenario.
  - name: knows_h0
    title: Policies that know H₀
    description: Policies that see the true states, which the method forbids.
    policies: [h1, h0 & p_value, h0 & viterbi]

  - name: small
    title: Small determinants
    description: States that are independent, or nearly so.
    sweep:
      determinant: [0, 0.1, 0.2, 0.3, 0.5]

  - name: unknown_f0
    title: Unknown f₀
    description: The null is estimated too, starting from the true one or from the local-FDR estimate.
    estimate_null: true
    sweep:
      null_start: [f0, local_fdr]

  - name: lognormal
    title: Copy numbers, log-normal pools
    description: Semi-synthetic copy numbers, from log-normal pools with the moments of the acnr data.
    pools: lognormal
    m: 2000
    sweep:
      tumour_fraction: [1, 0.7, 0.5, 0.3]

  - name: acnr
    title: Copy numbers, acnr pools
    description: Semi-synthetic copy numbers, resampled from the acnr data (Pierre-Jean and Neuvial; GEO GSE29172).
    pools: acnr
    m: 2000
    sweep:
      tumour_fraction: [1, 0.7, 0.5, 0.3]

applications:
  - name: influenza
    title: Influenza
    description: Weekly influenza-like illness in France, 1985 to 2008.
    dataset: influenza

  - name: horlings_stand_in
    title: Horlings cohort
    description: Copy numbers of ER-positive against ER-negative breast tumours.
    dataset: horlings

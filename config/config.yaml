# yaml-language-server: $schema=schema.json
# The paper's study. Every key is explained in config/README.md.
format_version: 1
study: paper
seed: 1
runs: 300
n_boot: 200
beta: 0.1
bandwidth: silverman # as in the authors' code
em: accelerated # of the bootstrap's refits; plain is the paper's own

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
      determinant: [0, 0.1, 0.2, 0.3, 0.5] # the paper does not give its own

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
    m: 10000
    runs: 100
    sweep:
      tumour_fraction: [1, 0.7, 0.5, 0.3]

  - name: acnr
    title: Copy numbers, acnr pools
    description: Semi-synthetic copy numbers, resampled from the acnr data (Pierre-Jean and Neuvial; GEO GSE29172).
    pools: acnr
    m: 10000
    runs: 100
    sweep:
      tumour_fraction: [1, 0.7, 0.5, 0.3]

  # Beyond the paper.
  - &proof
    name: proof_main
    title: Masked bound, main scenario
    section: A bound with a proof
    section_text: >-
      The masked bound holds for all selections at once, whatever the signal, if the null statistics are independent.
      Compare its box with Simes's, and look for its shaded rates where the noise is correlated.
    description: The main scenario again, with the masked bound beside the paper's.
    runs: 200
    n_boot: 100
    bounds: [masked, plugin, boot3, simes]

  - <<: *proof
    name: proof_knows_h0
    title: Masked bound, H₀ known
    description: Selections that see the true states.
    policies: [h0, h0 & p_value, h0 & viterbi]

  - <<: *proof
    name: proof_no_memory
    title: Masked bound, det A = 0
    description: Independent states, with det A = 0.
    determinant: 0

  - <<: *proof
    name: proof_wrong_signal
    title: Masked bound, fixed blocks
    description: Signal in fixed blocks, of either sign and any size, which is no Markov chain.
    blocks: [[200, 400], [1000, 1020], [1500, 1900], [2800, 2805]]
    f1: 0.3*norm(-2) + 0.7*gamma(4, scale=0.7)

  - <<: *proof
    name: proof_correlated
    title: Masked bound, correlated noise
    description: Autocorrelated noise, which the proof rules out.
    autocorrelation: 0.5
    policies: [p_value, sun_cai, h0]

  - &estimators
    name: estimators
    title: Estimators
    section: Does a normal mixture do better than the kernel estimate?
    section_text: >-
      The mixture is fitted by maximum likelihood, with one component or with as many as BIC chooses. Only the first two
      alternatives are normal, so look at what the other two cost it.
    description: The paper's kernel estimate against Sun and Cai's normal mixture.
    policies: [p_value, sun_cai]
    bounds: [plugin]
    sweep:
      f1: {normal: norm(3), weak: norm(2), skewed: "gamma(2, loc=1)", heavy-tailed: "t(3, loc=3)"}
      estimator: [kernel, mixture(1), mixture]

  - <<: *estimators
    name: estimators_unknown_f0
    title: Estimators, unknown f₀
    description: The same with the null estimated too.
    estimate_null: true
    runs: 200
    n_boot: 100
    bounds: [plugin, boot3]
    sweep:
      f1: {normal: norm(3), skewed: "gamma(2, loc=1)", heavy-tailed: "t(3, loc=3)"}
      estimator: [kernel, mixture]

  - name: segments
    title: Synthetic cohort
    description: A synthetic cohort whose samples each have their own long segments, so that the noise is correlated.
    cohort: segments
    samples: 60
    m: 1500
    runs: 100
    policies: [p_value, sun_cai, bumps]
    bounds: [calibrated, simes, permutation, correlated]

  - name: designs
    title: Designs without signal
    description: A batch or repeated samples, and no signal at all.
    cohort: segments
    samples: 40
    m: 500
    runs: 100
    signal: none
    bounds: [permutation]
    sweep:
      design: [batch, replicates]
      ignore_design: [false, true]

applications:
  - name: influenza
    title: Influenza
    description: Weekly influenza-like illness in France, 1985 to 2008.
    dataset: influenza

  - name: horlings_stand_in
    title: Horlings cohort
    description: Copy numbers of ER-positive against ER-negative breast tumours.
    dataset: horlings

  - name: methylation
    title: Methylation cohort
    description: Methylation on chromosome 22 in two groups of people.
    dataset: methylation

# yaml-language-server: $schema=schema.json
# The part of benchmark.yaml that release 0.4 had under this name: three bounds, and large selections alone.
format_version: 1
study: masked
seed: 2034 # nothing was tuned on it
runs: 300

scenarios:
  - &shapes
    name: shapes
    section: Shapes of signal
    description: Independent N(0, 1) noise.
    generator: config.signal_shapes:shaped
    policies: [p_value, sun_cai, h0] # a bound fails on h0 exactly when it fails on some selection
    bounds: [masked, ari, simes]
    sweep:
      generator_args.shape:
        [main, random_signs, mean_2, no_memory, long_runs, blocks, fading, gapped_runs, sparse, none]

  - <<: *shapes
    name: short
    description: The main shape on 300 loci.
    m: 300
    sweep:
      generator_args.shape: [main]

  - <<: *shapes
    name: faults
    section: Faulty nulls
    description: Nulls that are not what the bound assumes.
    sweep:
      generator_args:
        AR 0.03: {correlation: 0.03}
        AR 0.1: {correlation: 0.1}
        AR 0.25: {correlation: 0.25}
        variance 0.8: {variance: 0.8}
        variance 1.04: {variance: 1.04}
        variance 1.08: {variance: 1.08}
        variance 1.12: {variance: 1.12}
        mean 0.1: {shift: 0.1}
      generator_args.shape: [main, none]

# yaml-language-server: $schema=schema.json
# A benchmark of post hoc bounds on ordered hypotheses: see docs/benchmark.md.
#   ./run snakemake --configfile config/benchmark.yaml
# To rank a method of your own, name a second config after this one, with: extra_bounds: [mine:my_bound]
format_version: 1
study: benchmark
seed: 2041 # nothing was tuned on it
runs: 300
n_boot: 59 # with 60 gaps between them, the 5% and 10% order statistics have exactly those levels
em: accelerated

ranking:
  scenarios: [shapes, short, region_10, region_30, region_100]
  faults: [faults]

labels:
  h0: The true nulls
  generator_args: Setting
  generator_args.shape: Shape

scenarios:
  - &shapes
    name: shapes
    section: Shapes of signal
    description: Many shapes of signal, on independent N(0, 1) noise.
    generator: config.signal_shapes:shaped
    # Large, top and regional selections. A bound for all selections at once fails on h0 exactly when it fails on any.
    policies: [p_value, sun_cai, top(20), top(100), bumps, h0]
    # calibrated_upper is the upper side of calibrated, without the time for the lower one.
    bounds:
      - masked
      - envelope
      - forest
      - kr
      - ari
      - simes
      - rescaled_simes
      - calibrated_upper
      - rescaled
      - plugin
      - boot1(0.5)
      - boot2(0.5)
      - boot3
      - naive
    sweep:
      generator_args.shape:
        - main
        - random_signs
        - mean_2
        - no_memory
        - long_runs
        - blocks
        - fading
        - gapped_runs
        - three_regions_of_3
        - three_regions_of_2
        - scattered
        - sparse
        - none
        - varied_runs
        - plateau_and_spikes
        - ramps

  - <<: *shapes
    name: short
    description: The main shape on 300 loci.
    m: 300
    sweep:
      generator_args.shape: [main]

  - &region
    <<: *shapes
    name: region_10
    section: One region
    description: One region of signal, alone or amid the main shape. The window is that region.
    generator: config.signal_shapes:with_region
    policies: ["window(1500, 1510)", h0]
    sweep:
      generator_args:
        10 of 3 alone: {length: 10, height: 3}
        10 of 3 in main: {length: 10, height: 3, amid: main}

  - <<: *region
    name: region_30
    policies: ["window(1500, 1530)", h0]
    sweep:
      generator_args:
        30 of 2 alone: {length: 30, height: 2}
        30 of 3 in main: {length: 30, height: 3, amid: main}

  - <<: *region
    name: region_100
    policies: ["window(1500, 1600)", h0]
    sweep:
      generator_args:
        100 of 1 alone: {length: 100, height: 1}
        100 of 2 in main: {length: 100, height: 2, amid: main}
        100 of either sign in main: {length: 100, height: 3, amid: main, mixed_signs: true}

  - <<: *shapes
    name: faults
    section: Faulty nulls
    description: Nulls that are not what the bounds assume.
    policies: [p_value, h0]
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

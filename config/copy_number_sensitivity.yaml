# yaml-language-server: $schema=schema.json
# Why some of the paper's claims on copy numbers fail: see docs/results.md, and tables/readings.csv.
format_version: 1
study: copy_number_sensitivity
replication: true
seed: 1
runs: 100
n_boot: 100
bandwidth: silverman
em: accelerated
batch_size: 100

scenarios:
  - &readings
    name: readings
    title: Signs of the regions
    description: Neither the paper nor its code says whether the two changed regions may have opposite signs.
    pools: lognormal # or acnr, which needs the download
    m: 10000
    bounds: [boot2(0.5), boot3, naive, simes]
    sweep:
      tumour_fraction: [1, 0.7, 0.5, 0.3]
      changed_regions: [any, same_sign]

  - <<: *readings
    name: exact
    title: Exact draws
    description: Regions of one sign, and nulls that the bootstrap draws from f₀ itself, which the authors' code does not.
    changed_regions: same_sign
    null_draws: exact
    sweep:
      tumour_fraction: [1, 0.7, 0.5, 0.3]

# yaml-language-server: $schema=schema.json
# The paper's copy-number claims under every reading of what it leaves open: see tables/readings.csv.
format_version: 1
study: copy_number_sensitivity
seed: 1
runs: 100
n_boot: 100
batch_size: 100

scenarios:
  - name: readings
    description: How the two changed regions are chosen, the side of the test, and the bootstrap's null draws.
    pools: lognormal # or acnr, which needs the download
    m: 10000
    bounds: [boot1(0.5), boot2(0.5), boot3, simes]
    sweep:
      tumour_fraction: [1, 0.7, 0.5, 0.3]
      changed_regions: [any, same_sign]
      side: [two-sided, greater]
      null_draws: [smoothed, exact]

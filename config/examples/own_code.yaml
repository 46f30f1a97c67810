# yaml-language-server: $schema=../schema.json
# Your own policy, generator, bound and data: ./run snakemake --configfile config/examples/own_code.yaml
format_version: 1
study: own_code
seed: 1
runs: 100
n_boot: 100

scenarios:
  - name: bumps
    description: Signal that fades towards the edges of each region.
    m: 2000
    generator: config.examples.own_code:bumps
    generator_args: {count: 8, width: 40, height: 4}
    policies:
      - sun_cai
      - config.examples.own_code:high_moving_average
    bounds: [plugin, boot3, calibrated, simes, config.examples.own_code:bonferroni]

applications:
  # Left out until the file exists: ./run hmmposthoc example stats.csv
  - name: my_data
    file: stats.csv
    column: z
    policies: [sun_cai(0.1), config.examples.own_code:high_moving_average]
    ranges: ["chr1:1-250000"]

# yaml-language-server: $schema=../schema.json
# A bootstrap bound, an oracle and a measure of one's own: ./run snakemake --configfile config/examples/fourth_bootstrap.yaml
format_version: 1
study: fourth_bootstrap
seed: 1
runs: 200
n_boot: 100
reference: boot3
measures: [config.examples.fourth_bootstrap:overshoot]

scenarios:
  - name: main
    description: The paper's main scenario.
    bounds:
      - plugin
      - boot3
      - config.examples.fourth_bootstrap:boot4
      - config.examples.fourth_bootstrap:known_count

# yaml-language-server: $schema=../schema.json
# New scenarios from config alone: ./run snakemake --configfile config/examples/harder_data.yaml
format_version: 1
study: harder_data
seed: 1
runs: 100
n_boot: 100

scenarios:
  # Two lists make four scenarios, and a figure against the first key.
  - name: student
    description: Heavy tails in both states, with and without autocorrelated noise.
    m: 2000
    f0: t(5)
    delta: [0.5]
    sweep:
      autocorrelation: [0, 0.4]
      f1:
        shifted: t(5, loc=3)
        two-sided: 0.5*t(5, loc=-4) + 0.5*t(5, loc=4)

  - name: three_blocks
    description: Skewed signal in fixed blocks. The states follow no Markov chain, so there is no oracle.
    m: 2000
    blocks: [[100, 200], [700, 730], [1500, 1700]]
    f1: gamma(4, scale=0.75)
    side: greater
    beta: 0.05
    bandwidth: 0.2
    bounds: [plugin, boot3, calibrated, simes]
    policies:
      - bh(0.1)
      - top(150)
      - window(50, 250)
      - viterbi(min_run=5) & p_value(0.1)

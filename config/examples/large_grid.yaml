# yaml-language-server: $schema=../schema.json
# 200 scenarios of 1,000 runs, for a cluster. docs/cluster.md gives the command and the cost.
format_version: 1
study: large_grid
seed: 1
runs: 1000
n_boot: 200

scenarios:
  - name: grid
    description: The paper's bounds over determinant, signal strength, length and kind of null draws.
    sweep:
      determinant: [0, 0.1, 0.3, 0.5, 0.75]
      f1: {"1.5": norm(1.5), "2": norm(2), "2.5": norm(2.5), "3": norm(3), "4": norm(4)}
      m: [500, 1000, 3200, 10000]
      null_draws: [smoothed, exact]

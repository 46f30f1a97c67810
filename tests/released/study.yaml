# A config of release 0.1 (commit 81780e3). Never edit it: results/ is what that release wrote from it.
format_version: 1
study: released
seed: 4
runs: 2
n_boot: 20
scenarios:
  - name: chain
    m: 200
    f1: t(5, loc=3)
    policies: [sun_cai(0.1), viterbi & p_value]
    bounds: [oracle, plugin, boot1, boot3, calibrated, kr]
    delta: [0.5]

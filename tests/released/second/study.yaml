# A config of release 0.2 (commit 3e5b819). Never edit it: results/ is what that release wrote from it.
format_version: 1
study: second
runs: 2
n_boot: 10
scenarios:
  - name: cohort
    cohort: segments
    samples: 30
    m: 200
    permutations: 59
    policies: [p_value]
applications:
  - name: own
    file: stats.csv
    column: z
    region: chr1:1-150000

# yaml-language-server: $schema=schema.json
# Study designs on real noise, with and without their flags: see docs/real-studies.md.
#   ./run snakemake everything --configfile config/designs.yaml
format_version: 1
study: designs
seed: 2029 # nothing was tuned on it
runs: 200

scenarios:
  - &declared
    name: declared
    description: Each design with its flags.
    m: 1000
    samples: 66
    permutations: 199
    bounds: [permutation]
    sweep:
      design: [batch, age, trait, replicates, pairs, spread]
      signal: [none, regions]
      cohort: &cohorts [horlings, bladder, methylation, mice, potentials]

  - <<: *declared
    name: ignored
    description: The same without the flags.
    ignore_design: true
    signal: none
    sweep:
      design: [batch, age, trait, replicates, pairs, spread]
      cohort: *cohorts

  - <<: *declared
    name: sound
    description: Two plain groups, whole or with half of the values missing. Neither needs a flag.
    bounds: [recommended]
    sweep:
      design: [plain, gaps]
      signal: [none, regions]
      cohort: *cohorts

  - <<: *declared
    name: few_cases
    description: Gaps, and so few cases that many loci have none.
    signal: none
    first_group: 0.1
    sweep:
      design: [gaps]
      cohort: &two [horlings, methylation]

  - &harder
    <<: *declared
    name: skewed
    description: Skewed noise.
    signal: none
    noise: skewed
    sweep:
      design: [batch, age, trait, pairs, spread]
      cohort: *two

  - <<: *harder
    name: unsymmetrised
    description: Unequal spread on the real noise as it is.
    noise: as_is
    sweep:
      design: [spread]
      cohort: *cohorts

  - <<: *harder
    name: tied
    description: Genotypes without blur.
    noise: as_is
    blur: 0
    sweep:
      design: [batch, trait, pairs, spread]
      cohort: [mice]

  - <<: *harder
    name: twelve
    description: Twelve samples.
    noise: null
    samples: 12
    sweep:
      design: [batch, age, trait, replicates, pairs, spread]
      cohort: *two

  - <<: *harder
    name: combined
    description: Two designs at once.
    noise: null
    sweep:
      design: [[batch, age], [batch, replicates], [batch, pairs], [batch, spread], [age, gaps], [pairs, gaps]]
      cohort: *two

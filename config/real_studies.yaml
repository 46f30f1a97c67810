# yaml-language-server: $schema=schema.json
# Real groups with their own labels, against three rivals at six settings: see docs/real-studies.md.
#   ./run snakemake everything --configfile config/real_studies.yaml
format_version: 1
study: real_studies
seed: 2028 # nothing was tuned on it
runs: 100
batch_size: 200

# The comparisons marked held_out were first run after the method had been fixed, and repeat no tuning comparison.
comparisons:
  - &rivals
    name: horlings_er
    runs: 5
    rivals:
      - config.peer:simes
      - config.peer:pari(shift=1)
      - config.peer:pari(shift=3)
      - config.peer:pari(shift=27)
      - config.peer:notip(kept=0.02)
      - config.peer:notip(kept=0.5)
  - {<<: *rivals, name: horlings_tp53, held_out: true}
  - {<<: *rivals, name: horlings_her2}
  - {<<: *rivals, name: horlings_basal}
  - {<<: *rivals, name: mice_albino}
  - {<<: *rivals, name: mice_hdl, held_out: true}
  - {<<: *rivals, name: intercross_agouti}
  - {<<: *rivals, name: intercross_tufted, held_out: true}
  - {<<: *rivals, name: glioblastoma_sex}
  - {<<: *rivals, name: glioblastoma_subtype}
  - {<<: *rivals, name: breast_tissue, held_out: true}
  - {<<: *rivals, name: blood_sex, held_out: true}
  - {<<: *rivals, name: expression_sex}
  - {<<: *rivals, name: eeg_visibility}
  - {<<: *rivals, name: intercross_insulin, held_out: true}
  - {<<: *rivals, name: hdl_design, comparison: mice_hdl, true_design: true, held_out: true}
  - {<<: *rivals, name: breast_design, comparison: breast_tissue, true_design: true, held_out: true}
  - {<<: *rivals, name: expression_design, comparison: expression_sex, true_design: true}
  - {<<: *rivals, name: eeg_design, comparison: eeg_visibility, true_design: true}
  - {<<: *rivals, name: insulin_design, comparison: intercross_insulin, true_design: true, held_out: true}

scenarios:
  # A bound fails on the true nulls, h0, exactly when it fails on some selection.
  - name: real_signal
    description: The shapes of real differences, with nulls that are known.
    m: 6000
    policies: [p_value, h0]
    bounds: [permutation]
    sweep:
      signal: [half_shuffled, transplanted]
      cohort: [horlings_her2, horlings_basal, glioblastoma_subtype]

  - name: real_lists
    description: The list with a declared share, on the same kinds of signal.
    m: 6000
    runs: 200
    policies: [fdx(0.1)]
    bounds: [fdx]
    sweep:
      signal: [half_shuffled, transplanted]
      cohort: [horlings_her2, horlings_basal, glioblastoma_subtype]

  - name: planted_lists
    description: The same on real noise, with planted regions and with no signal.
    m: 2000
    samples: 66
    runs: 200
    policies: [fdx(0.1)]
    bounds: [fdx]
    sweep:
      signal: [none, regions]
      cohort: [horlings, bladder, methylation, mice, potentials]

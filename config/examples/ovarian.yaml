# yaml-language-server: $schema=../schema.json
# The paper's last figure, for those who hold the ovarian cohort of Okamoto et al. (2015):
#   ./run snakemake --configfile config/examples/ovarian.yaml
# The matrix has a row for each locus: its chromosome, its position, then a column for each patient.
# The sheet has a row for each patient. Change the file, column and group names to yours.
format_version: 1
study: ovarian
replication: true
bandwidth: silverman

applications:
  - &whole_chromosome
    name: ovarian_7
    title: Chromosome 7
    description: Copy numbers of patients with and without endometriosis, on chromosome 7.
    file: data/ovarian_copy_numbers.tsv
    chromosome: chromosome
    position: position
    samples: data/ovarian_samples.tsv
    group: endometriosis
    groups: ["yes", "no"]
    region: "7"
    estimate_null: true
    null_state: predominant
    policies: [p_value, sun_cai, viterbi, sun_cai_matched, p_value_matched]

  - <<: *whole_chromosome
    name: ovarian_7p
    title: Chromosome 7p
    description: The same on the short arm, which holds the paper's first 4,799 loci.
    region: "7:1-60000000"

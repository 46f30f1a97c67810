rule download:
    """Fetch a public file. The rule exists only for missing files, so it can never replace one."""
    output:
        "{public_file}",
    log:
        "{public_file}.log",
    wildcard_constraints:
        public_file=one_of(plan.absent_public),
    priority: 100
    localrule: True
    conda:
        ENVIRONMENT
    script:
        "../scripts/download.py"

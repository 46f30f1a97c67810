rule download:
    """Fetch a public file. The rule exists only for missing files, so it can never replace one."""
    output:
        f"{plan.data_folder}/{{public_file}}",
    log:
        f"{plan.data_folder}/{{public_file}}.log",
    wildcard_constraints:
        public_file=one_of(Path(path).name for path in plan.absent_public),
    priority: 100
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        login_cores=1,
    params:
        script="download",
    script:
        "../start_job.py"

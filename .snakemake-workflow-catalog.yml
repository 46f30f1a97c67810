usage:
  mandatory-flags:
    desc: None. Without a config the workflow runs the paper's study.
  software-stack-deployment:
    conda: true
    apptainer: false
    apptainer+conda: false
  report: true

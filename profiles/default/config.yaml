cores: all
rerun-incomplete: true
# The default solver can take longer to choose jobs than they take to run.
scheduler: greedy

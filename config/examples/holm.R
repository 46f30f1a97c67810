# A bound in base R, which the workflow calls as: Rscript holm.R INPUT OUTPUT BETA
# Holm's procedure rejects no true null with probability 1 - beta, so all else in a selection may be false.
arguments <- commandArgs(trailingOnly = TRUE)
rows <- read.csv(arguments[1], check.names = FALSE)
beta <- as.numeric(arguments[3])
columns <- grep("^selected:", names(rows), value = TRUE)

bound_run <- function(run) {
  doubtful <- p.adjust(run$p_value, "holm") > beta
  upper <- sapply(columns, function(column) {
    selected <- run[[column]] == 1
    sum(doubtful[selected]) / max(sum(selected), 1)
  })
  data.frame(run = run$run[1], policy = sub("^selected:", "", columns), upper = upper)
}

write.csv(do.call(rbind, lapply(split(rows, rows$run), bound_run)), arguments[2], row.names = FALSE)

# Like lasso_peers.py, for cv.glmnet at its default tolerance: lasso_glmnet.R FILE...
if (!suppressMessages(requireNamespace("glmnet", quietly = TRUE))) {
  cat("missing\n")
  quit()
}
windows <- lapply(commandArgs(trailingOnly = TRUE), function(file) as.matrix(read.csv(file)))

fit <- function(window) {
  x <- window[, -(1:3)]
  folds <- as.integer(factor(window[, 1]))
  model <- suppressWarnings(
    glmnet::cv.glmnet(x, window[, 3], weights = window[, 2], foldid = folds, grouped = FALSE)
  )
  c(model$lambda.min, predict(model, x, s = "lambda.min"))
}
as_json <- function(items) paste0("[", paste(items, collapse = ","), "]")

invisible(fit(windows[[1]]))
cat("ready\n")
input <- file("stdin", "r")
while (length(readLines(input, 1))) {
  seconds <- sum(system.time(fits <- lapply(windows, fit))[1:2])
  cat(as_json(c(seconds, as_json(sapply(fits, as_json)))), "\n")
  flush(stdout())
}

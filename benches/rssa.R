# Times Rssa's automatic trend. Arguments: input and output files of doubles, the cutoff, and the
# seconds to keep repeating for. Prints the median seconds and the peak extra bytes.
suppressMessages(library(Rssa))
arguments <- commandArgs(trailingOnly = TRUE)
series <- readBin(arguments[1], "double", file.size(arguments[1]) / 8)

trend <- function(x) {
  parts <- ssa(x, neig = 50)
  groups <- grouping.auto(parts, base = "eigen", groups = 1:min(50, nsigma(parts)),
                          freq.bins = list(as.numeric(arguments[3])), threshold = 0.5)
  as.numeric(reconstruct(parts, groups = groups)[[1]])
}

resident <- function(field) {
  line <- grep(field, readLines("/proc/self/status"), value = TRUE)
  1024 * as.numeric(gsub("[^0-9]", "", line))
}

invisible(trend(1:200 + sin(1:200 * 1:200)))
before <- resident("VmRSS")
times <- c()
while (sum(times) < as.numeric(arguments[4])) {
  start <- Sys.time()
  found <- trend(series)
  times <- c(times, as.numeric(Sys.time() - start, units = "secs"))
  if (length(times) == 1) peak <- resident("VmHWM") - before
}
writeBin(found, arguments[2])
cat(median(times), peak)

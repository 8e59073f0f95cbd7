# A whole survey from R. Run it in the folder that holds examples/, with graphsearch on the path.
graphsearch <- function(...) stopifnot(system2("graphsearch", shQuote(c(...))) == 0)

frame <- read.csv("examples/wetland.csv")
write.csv(frame[c("id", "x", "y", "habitat", "elevation")], "frame.csv", row.names = FALSE)
graphsearch("search", "frame.csv", "-n", 30, "--scheme", "rewired", "--strata", "habitat",
            "--covariates", "elevation", "--moves", 200000, "--seed", 1, "-o", "design.json")
graphsearch("draw", "design.json", "--seed", 1, "-o", "sites.csv")

# The fieldwork. Here the values are looked up in the example frame.
sites <- read.csv("sites.csv")
sites$biomass <- frame$biomass[match(sites$id, frame$id)]
sites$status <- "measured"
write.csv(sites, "results.csv", row.names = FALSE, na = "")

graphsearch("estimate", "design.json", "results.csv", "--variable", "biomass", "-o", "estimates.csv")
print(read.csv("estimates.csv")[c("label", "total", "standard_error", "low", "high")])

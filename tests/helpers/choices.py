"""The methods and targets that tests go through."""

LEVEL_METHODS = ["apriori", "hamming", "minhash", "covering", "sampling"]
METHODS = ["eclat", *LEVEL_METHODS]
TARGETS = ["frequent", "closed", "maximal", "generators"]

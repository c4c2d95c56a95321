"""One site's hidden Markov chain, summed out and sampled in compiled code.

Call a bird *marked* once it has been counted. Birds never yet counted are Poisson with a known
mean and independent of the counts so far, so they sum out in closed form however many they are.
What is left is a chain of the marked birds, which changes only around a *sighting*, a survey with
a count above zero::

    before --(+ new)--> after --(- gone)--> before the next sighting

`sighting_years` reduces the years to sightings, `likely_path` finds where the chain is likely to run,
`windows` keeps the states near that path, `forward` sums over them and `sampling` draws from them.
`missing` integrates over missing covariates, and `all_sites` loops over the sites.
"""

"""How clearly a fragment must side with one genome to rule out another.

A fragment whose species is not in the index sides with each of two genomes about as often. So a lead of z standard
deviations speaks against that with a likelihood ratio of about exp(z^2 / 2). What speaks for it is the fragment's
distance from the genomes, since the distances of known species' fragments fall off exponentially. The two balance
where z^2 is the distance in some unit, and that ratio is the fragment's doubt.
"""

# The unit: what the strains of a species differ by, at most. Long reads add about as many errors again.
STRAIN_DISTANCE = 0.03
LONG_READ_DISTANCE = 2 * STRAIN_DISTANCE
LONGEST_SHORT_READ = 500

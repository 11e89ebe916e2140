"""What a report says. No measure is worked out here.

In: the results of a derivation and of studies. Out: the blocks of a document."""

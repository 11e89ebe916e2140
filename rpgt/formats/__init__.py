"""Files to and from a model.

In: users' files, in whatever encoding and layout. Out: a description for the model's reader; and the way back."""

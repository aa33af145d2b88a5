"""Following the sign of a reference, and fitting it to the artifact that it senses."""

"""The sections that each state one guarantee, with the matrices that prove it."""

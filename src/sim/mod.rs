//! The Monte Carlo verifier. It shares only the model and its laws with the solvers.

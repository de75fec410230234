//! Adaptive quadrature that returns its error.

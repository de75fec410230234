//! Markov chains. Nothing here knows of queues.

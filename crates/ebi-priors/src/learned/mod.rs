//! A prior of Gaussian patches, whose covariances are learned from the data.

"""The default clustering of points: basins of a k-NN density, and the tests that split them."""

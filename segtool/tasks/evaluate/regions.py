from segtool.features.scores.regions import region_scores as region_scores

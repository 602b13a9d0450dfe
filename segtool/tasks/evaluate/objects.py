from segtool.features.scores.regions import object_scores as object_scores

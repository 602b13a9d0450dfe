"""Semi-supervised video object segmentation: a logistic model of flow, motion and appearance."""

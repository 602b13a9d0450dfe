"""Data sets for detection: reading boxes from COCO, YOLO and Pascal VOC, and writing masks."""

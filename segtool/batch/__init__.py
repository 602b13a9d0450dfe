"""A command over many inputs: finding them, planning and recording outputs, and the pools."""

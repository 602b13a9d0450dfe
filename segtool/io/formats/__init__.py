"""One module for each family of image files. `segtool.io.images` chooses among them."""

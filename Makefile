# Each target sets up what it needs in .venv. Needs Python 3.11 or later and a C++17 compiler.
PYTHON ?= python3
BIN := .venv/bin
NATIVE := CMakeLists.txt $(wildcard segtool/native/*.?pp segtool/native/*/*.?pp)

.PHONY: demo test test-lowest lint lint-workflow package bench sanitize fuzz docs clean

demo: .venv/.segtool
	$(BIN)/segtool image examples/coffee.jpg examples/astronaut.jpg -o demo
	$(BIN)/segtool image examples/chelsea.jpg --method quickshift --tau 10 --write labels,overlay,html -o demo
	$(BIN)/segtool keyframes examples/clip.mp4 -o demo
	@echo "Open demo/coffee.overlay.png, demo/clip.sheet.jpg and demo/chelsea.html"

test: .venv/.dev
	$(BIN)/pytest -q -n auto

# The same tests on the oldest versions that pyproject.toml allows. The core is built as on macOS,
# by Clang with its own standard library.
test-lowest:
	$(PYTHON) -m venv --clear build/lowest
	$(PYTHON) .ci/lowest.py > build/lowest/constraints.txt
	CXX=clang++ CXXFLAGS=-stdlib=libc++ build/lowest/bin/pip install -q -c build/lowest/constraints.txt -e '.[dev]'
	build/lowest/bin/pytest -q -n auto

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# actionlint is taken from PATH, or else fetched from conda-forge.
lint-workflow:
	command -v actionlint || micromamba create -q -y -p "$(CURDIR)/build/actionlint" -c conda-forge actionlint
	PATH="$$PATH:$(CURDIR)/build/actionlint/bin" actionlint .github/workflows/*.yml

# Builds an sdist, builds a wheel from that, and tries the wheel in a fresh environment.
package: .venv/.dev
	rm -rf dist
	$(BIN)/python -m build
	sh .ci/try-install dist/*.whl

bench: .venv/.dev
	@test -d "$(DATA)" || { echo "Give the data's folder: make bench DATA=..."; exit 2; }
	$(BIN)/pip install -q platformdirs genieclust
	$(BIN)/pip install -q --no-deps scenedetect
	$(BIN)/python -m benchmarks "$(DATA)" $(ONLY)

# The sanitized core goes into a copy of the package, so that the usual one stays as it is.
sanitize: .venv/.dev
	rm -rf build/sanitize
	$(BIN)/pip install -q --no-deps --target build/sanitize -Ccmake.define.SEGTOOL_SANITIZE=ON -Cinstall.strip=false .
	cp -R tests benchmarks examples pyproject.toml build/sanitize
	cd build/sanitize && ASAN_OPTIONS=detect_leaks=0 \
	  LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
	  PYTHONPATH="$$(../../$(BIN)/python -c 'import site; print(site.getsitepackages()[0])')" \
	  ../../$(BIN)/python -S -m pytest -q --capture=sys \
	    tests/native tests/graph tests/merge tests/features tests/clustering tests/segmentation \
	    tests/temporal tests/io/test_video_thumbnails.py tests/tasks/image tests/tasks/video

# Feeds damaged boxes, GeoJSON and models to their readers, for two minutes each.
fuzz: .venv/.dev
	$(BIN)/python -m tests.fuzz 120

docs: .venv/.dev
	$(BIN)/python docs/generate_cli.py
	$(BIN)/python docs/draw_pictures.py

clean:
	rm -rf .venv build demo dist

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.segtool: pyproject.toml $(NATIVE) | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

.venv/.dev: pyproject.toml $(NATIVE) | $(BIN)/python
	$(BIN)/pip install -q -e '.[dev]'
	touch $@ .venv/.segtool

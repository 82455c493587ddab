PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test quick lint site pictures

demo: $(VENV)/installed
	$(BIN)/mtsp-gpu solve examples/stops.csv -m 4 --plot routes.png

test: $(VENV)/installed-dev
	$(BIN)/python -m pytest -q -rfEs -n 2

quick: $(VENV)/installed-dev
	$(BIN)/python -m pytest -q -n 2 -m "not slow"

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

site: $(VENV)/installed-dev
	$(BIN)/python -m mkdocs build -f .ci/mkdocs.yml

# Run the demo, the tutorial's code and the drone survey, and keep what they draw.
pictures: $(VENV)/installed
	mkdir -p build/pictures && cp -r examples build/pictures
	$(BIN)/python -m mtsp_gpu solve examples/stops.csv -m 4 -t 5 --plot build/pictures/routes.png
	sed -n '/^```python/,/^```$$/{/^```/!p;}' docs/tutorial.md > build/pictures/tutorial.py
	cd build/pictures && $(abspath $(BIN))/python tutorial.py && $(abspath $(BIN))/python examples/drone_survey.py
	cp build/pictures/*.png docs/pictures

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install -q -c constraints.txt -e ".[dev]"
	touch $@

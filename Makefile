# Needs only Python 3.11 or later. Everything is installed into .venv.
PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed

# Without bytecode, each process that a test starts would compile the package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo edit test eslint test-windows fuzz bench docs pictures install

demo: $(INSTALLED)
	mkdir -p demo
	$(BIN)/lifecycle run snake_river --scenario reconciled --grid "harvest_reduction=0..1 by 0.1" \
		--grid prespawn_survival=0.6..0.9:4 --keep final_spawners --plot demo/sweep.png
	$(BIN)/lifecycle draw snake_river --out demo/snake_river.svg
	$(BIN)/lifecycle report winter_run --out demo/winter_run.html

# FILE is a graph or a folder: make edit FILE=rivers/my_river.yaml
edit: $(INSTALLED)
	$(BIN)/lifecycle edit "$(FILE)"

test: $(INSTALLED)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	@.ci/programs chromium
	$(BIN)/pytest -n 2 -rs -m "not slow"

eslint:
	npm install --silent --no-package-lock --no-audit --no-fund
	npx eslint

# Under Wine. ARGS go to pytest: make test-windows ARGS="tests/cli -x"
test-windows:
	PYTHON=$(PYTHON) .ci/windows $(ARGS)

fuzz: $(INSTALLED)
	FUZZ=30 $(BIN)/pytest -n 2 -m hypothesis

bench: $(INSTALLED)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e ".[bench]"
	$(BIN)/python -m tests.benchmarks

docs: $(INSTALLED)
	$(BIN)/mkdocs build

pictures: $(INSTALLED)
	cd docs/pictures && ../../$(BIN)/python -c "import pygraphviz; pygraphviz.AGraph('architecture.dot').draw('architecture.svg', prog='dot')"
	$(BIN)/lifecycle draw docs/river.yaml --out docs/pictures/river.svg
	$(BIN)/lifecycle draw graphs/templates/starter.yaml --out docs/pictures/starter.svg
	$(BIN)/lifecycle draw graphs/templates/basin.yaml --view network --of spawners --out docs/pictures/basin_network.svg
	test ! -d ../shared/fall_run || $(BIN)/lifecycle draw tests/agency/fall_run.yaml --out docs/pictures/fall_run.svg
	set -e; for model in $(basename $(notdir $(wildcard graphs/*.yaml))); do \
		$(BIN)/lifecycle draw $$model --out docs/pictures/$$model.svg; \
		$(BIN)/lifecycle draw $$model --view inputs --out docs/pictures/$${model}_inputs.svg; \
	done
	$(BIN)/lifecycle optimize graphs/templates/basin.yaml --vary fund --maximize gain --subject-to "total_cost <= budget" \
		--grid "budget=1..4 million USD" --plot docs/pictures/basin_portfolios.svg
	mkdir -p demo && $(BIN)/lifecycle sample graphs/templates/harvest_rules.yaml --last 2024 --seed 1 --out demo/posterior.nc
	$(BIN)/lifecycle study graphs/templates/harvest_rules.yaml rules --uncertainty demo/posterior.nc --plot docs/pictures/harvest_rules.svg
	rm docs/pictures/rogue_umpqua_inputs.svg  # A model of formulas alone has one view.
	$(BIN)/python -m tests.review.report.picture docs/pictures/report.png
	$(BIN)/python -m tests.editor.picture docs/pictures/editor.png

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=/path/to/python")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e ".[dev]"
	touch $@

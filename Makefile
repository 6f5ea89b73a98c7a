# QGIS belongs to the system's Python, which need not be the first on the path.
PYTHON ?= /usr/bin/python3
BUILD := $(CURDIR)/.build
SYSTEM := qgis python3-qgis qgis-providers python3-pip fonts-dejavu-core
SYSTEM_FOR_TESTS := xvfb xauth locales git postgresql postgresql-postgis postgresql-postgis-scripts
TEST_TOOLS := pytest bandit wheel distributed openpyxl pymoo
TOOLS := $(TEST_TOOLS) pytest-xdist 'ruff>=0.17,<0.18' 'mypy>=2,<3' build owa-epanet

# The checkout is the package, whatever its folder is called, so it is imported through a link.
with = QT_QPA_PLATFORM=offscreen MAINSMITH_PACKAGES="$(BUILD)/$(1)" PYTHONPATH="$(BUILD)/path:$(BUILD)/$(1)" $(PYTHON)

.PHONY: demo test test-qgis test-python test-windows lint install package bench docs system link clean

demo: .build/packages/.ready | link
	@$(call with,packages) -m mainsmith.scripts.demo demo

test: .build/tools/.ready | link
	@sh scripts/system_packages.sh $(PYTHON) $(SYSTEM_FOR_TESTS)
	$(call with,tools) -m pytest -n 2 --dist loadfile $(TESTS)

test-qgis test-python test-windows: | link
	@sh scripts/other_platforms.sh $(@:test-%=%) "$(VERSION)" "$(TESTS)" $(TEST_TOOLS)

lint: .build/tools/.ready | link
	$(call with,tools) -m ruff check .
	$(call with,tools) -m ruff format --check .
	cd .build/path && $(call with,tools) -m mypy --config-file mainsmith/pyproject.toml -p mainsmith
	$(call with,tools) -m bandit -q -r algorithms engine layers ui __init__.py dependencies.py plugin.py

install: | system link
	@PYTHONPATH="$(BUILD)/path" $(PYTHON) -m mainsmith.scripts.package install

package: | link
	@PYTHONPATH="$(BUILD)/path" $(PYTHON) -m mainsmith.scripts.package zip

bench: .build/tools/.ready | link
	@$(call with,tools) -m mainsmith.benchmarks $(BENCH)

docs: .build/tools/.ready | link
	@sh scripts/system_packages.sh $(PYTHON) xvfb xauth chromium
	$(call with,tools) -m mainsmith.scripts.make_docs

system:
	@sh scripts/system_packages.sh $(PYTHON) $(SYSTEM)

link:
	@mkdir -p .build/path && ln -sfn ../.. .build/path/mainsmith

.build/packages/.ready: dependencies.py | system
	@$(PYTHON) dependencies.py --folder .build/packages && touch $@

.build/tools/.ready: dependencies.py Makefile | system
	@$(PYTHON) dependencies.py --folder .build/tools $(TOOLS) && touch $@

clean:
	rm -rf .build dist demo

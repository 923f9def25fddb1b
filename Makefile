PYTHON ?= python3
export INSTALL_PACKAGE ?= python -m pip install --quiet --disable-pip-version-check
PYTEST := .venv/bin/python -m pytest

.PHONY: demo test lint test-portable test-package workflow bench docs clean

# Index the example genomes, and screen and classify the example reads.
demo: .venv/has-test
	mkdir -p build/demo
	.venv/bin/rbstream index examples/genomes/*.fa.gz -o build/demo/viruses.rbi
	cat examples/reads.fq.gz | .venv/bin/rbstream match -x build/demo/viruses.rbi --by-genome --sample "honey bee" \
	    --report build/demo/report.html > build/demo/matches.paf
	head -n 5 build/demo/matches.paf
	.venv/bin/rbstream classify -x build/demo/viruses.rbi --taxonomy examples/taxonomy.tsv --sample "honey bee" \
	    --interleaved examples/reads.fq.gz --report build/demo/taxa.html > build/demo/calls.tsv
	head -n 5 build/demo/calls.tsv
	@echo
	@echo "To use rbstream yourself:  source .venv/bin/activate"
	@echo "A report of these reads:   build/demo/report.html"
	@echo "The viruses that they hold: build/demo/taxa.html"

# Run the tests; TESTS=tests/kernels picks some.
test: .venv/has-test
	.venv/bin/rbstream compile
	$(PYTEST) -n auto --maxprocesses 8 --dist worksteal $(TESTS)

# ruff on all code; mypy and the layers of imports on the source.
lint: .venv/has-dev
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports --no-cache --no-logo

# The kernels' tests on a generic CPU with bounds checks; then the step's, compiled for AVX2.
test-portable: .venv/has-test
	NUMBA_CPU_NAME=generic NUMBA_BOUNDSCHECK=1 $(PYTEST) tests/kernels
	NUMBA_CPU_NAME=x86-64-v3 NUMBA_CPU_FEATURES= $(PYTEST) tests/kernels/test_rank.py

# Build the sdist and from it the wheel, and run the wheel outside the checkout.
test-package: .venv/has-dev
	rm -rf dist && .venv/bin/python -m build --quiet .
	PYTHON="$(PYTHON)" bash tests/try_package.sh dist/*.whl

# Run the Snakemake workflow on the example data.
workflow: .venv/has-workflow
	PATH="$$PWD/.venv/bin:$$PATH" snakemake \
	    --snakefile examples/workflow/Snakefile --directory build/workflow --cores all --rerun-incomplete
	@echo "MultiQC's report: build/workflow/multiqc_report.html"

# Print the tables of docs/performance.md; SECTIONS="search stream" picks some.
bench: .venv/has-test
	.venv/bin/python -m compileall -q index streamer  # as pip does; else each timed start might parse the source
	.venv/bin/python -m benchmarks $(SECTIONS)

# Write the options in docs/commands.md anew from the command line.
docs: .venv/has-test
	.venv/bin/python docs/write_commands.py

clean:
	rm -rf .venv build dist

.venv/has-%: pyproject.toml
	test -x .venv/bin/python || $(PYTHON) -m venv .venv
	. .venv/bin/activate && $(INSTALL_PACKAGE) --editable ".[$*]"
	.venv/bin/python -m compileall -q index streamer
	touch $@

# Needs only Python 3.11+ and make: uv goes into .tools, the locked packages into .venv.
PYTHON ?= python3
PORT ?= 8000
UV := .tools/bin/uv
RUN := $(UV) run --quiet --frozen --python .tools/bin/python

.PHONY: run test test-slow lint openapi e2e sdks sdks-java-go fuzz bench census soak

$(UV):
	$(PYTHON) -m venv .tools
	.tools/bin/python -m pip install --quiet uv==0.13.15

run: $(UV)  ## Serve on 127.0.0.1
	$(RUN) --no-dev privcon serve --port $(PORT)

test: $(UV)  ## The tests that need neither a browser nor Node
	$(RUN) pytest

test-slow: $(UV)  ## The large real grids
	$(RUN) pytest -m slow

lint: $(UV)
	$(UV) lock --check
	$(RUN) --group lint ruff check .
	$(RUN) --group lint ruff format --check .
	$(RUN) --group lint mypy
	$(RUN) --group lint lint-imports
	$(RUN) --group lint hadolint Dockerfile
	$(RUN) --group lint kubernetes-validate --strict examples/kubernetes.yaml

openapi: $(UV)  ## Rewrite openapi.json from the code
	$(RUN) privcon openapi > openapi.json

e2e: $(UV)  ## Browser, replicas, packaging, examples, schemathesis; needs chromium and nginx
	$(RUN) --group e2e pytest tests/e2e --ignore=tests/e2e/sdks

sdks: $(UV)  ## Generate the Python and TypeScript clients and call a live server; needs Node
	$(RUN) pytest tests/e2e/sdks/test_python_and_typescript.py

sdks-java-go: $(UV)  ## Generate the Java and Go clients and check their types; needs Java
	$(RUN) pytest tests/e2e/sdks/test_java_and_go.py

fuzz: $(UV)  ## Schemathesis and the file readers, at length
	FUZZ_SCALE=40 $(RUN) --group e2e pytest tests/e2e/test_schemathesis.py tests/formats/test_fuzz.py

bench: $(UV)
	$(RUN) --group bench python -m tests.benchmarks.speed

census: $(UV)  ## Hardening against its lower bound, on real networks
	$(RUN) python -m tests.benchmarks.hardening

soak: $(UV)  ## A minute of mixed load on two replicas, one of which is stopped; needs nginx
	SOAK_SECONDS=60 $(RUN) --group e2e pytest -s tests/e2e/test_replicas.py

PYTHON ?= python3
RELEASE := 2a7738b
HELM_VERSION := v4.3.2
BIN := $(CURDIR)/.venv/bin
TOOLS := $(CURDIR)/.tools
KUBERNETES := $(TOOLS)/kubernetes/bin
HELM := $(if $(shell command -v micromamba),$(KUBERNETES)/helm,$(or $(shell command -v helm),$(TOOLS)/helm))
export PATH := $(BIN):$(KUBERNETES):$(PATH):$(TOOLS)

.PHONY: demo test lint docs broker faults simulate check-deploy check-image helm bench pins

demo: .venv/runtime  ## five real notices and two made-up scenes, on a built-in broker; needs only Python
	$(BIN)/exdate demo $(ARGS)

test: .venv/dev  ## every test but those of check-deploy; needs Java 17 and Maven
	$(BIN)/pytest --numprocesses 3 --dist worksteal $(ARGS)

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/griffe check consumer --against $(RELEASE)
	$(BIN)/griffe check exdate --against a3b937d --extensions tests/support/reexports.py

docs: .venv/dev  ## the manual's generated tables
	$(BIN)/python -m tests.support.reference

broker: .venv/dev  ## Apache Kafka, until Ctrl-C
	$(BIN)/python -m tests.support.broker 9092

faults: .venv/dev  ## the long seeded fault campaign, on three brokers
	$(BIN)/python -m tests.support.campaign $(ARGS)

simulate: .venv/dev  ## 10,000 seeds of the simulator, or as many as 15 minutes allow
	$(BIN)/python -m tests.simulator $(ARGS)

check-deploy: .venv/dev helm  ## chart, image, alerts, dashboard, AsyncAPI and the board; also needs Prometheus, Node.js, Go, Chromium and micromamba
	$(BIN)/pytest -m deploy $(ARGS)

check-image: .venv/dev  ## builds the image and runs it against Kafka; needs Docker, Podman or buildah, which ENGINE may name
	EXDATE_TEST_ENGINE=$(ENGINE) $(BIN)/pytest -m deploy tests/deploy/check_image.py $(ARGS)

helm: $(HELM)

bench: .venv/dev $(TOOLS)/quix/installed
	$(BIN)/python -m benchmarks $(ARGS)

pins:  ## needs uv
	uv pip compile pyproject.toml $(PIN) > requirements/runtime.txt
	for extra in msk dev; do \
		(echo '-r runtime.txt'; uv pip compile pyproject.toml --extra $$extra -c requirements/runtime.txt $(PIN) \
		| grep -vxFf requirements/runtime.txt) > requirements/$$extra.txt; \
	done

PIN := --quiet --no-header --no-annotate --universal --python-version 3.11

.venv/%: requirements/%.txt pyproject.toml
	test -d .venv || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -r $< -e .
	touch $@

# Helm, prebuilt, and the control plane that the chart is installed on.
$(KUBERNETES)/helm:
	micromamba create --quiet --yes --prefix $(TOOLS)/kubernetes --override-channels --channel conda-forge \
		kubernetes-helm=4 kubernetes-server=1.34 kubernetes-client=1.34 etcd

# Only where there is no micromamba. Without optimisation it builds much sooner.
$(TOOLS)/helm:
	GOBIN=$(TOOLS) CGO_ENABLED=0 go install -gcflags='all=-N -l -dwarf=false' -ldflags='-s -w' helm.sh/helm/v4/cmd/helm@$(HELM_VERSION)

# Quix Streams pins a confluent-kafka of its own.
$(TOOLS)/quix/installed: requirements/quix.txt
	$(PYTHON) -m venv $(TOOLS)/quix
	$(TOOLS)/quix/bin/pip install --quiet --disable-pip-version-check -r $<
	touch $@

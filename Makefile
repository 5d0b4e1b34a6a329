PYTHON ?= python3
# Two environments: the demo proves that the plain install is enough.
DEV := .venv-dev

.PHONY: demo test lint docs installs gpu-check

demo:
	$(PYTHON) -m venv .venv
	.venv/bin/pip install --quiet .
	.venv/bin/dtmst transcribe docs/demo.flac -o demo.mid --overwrite

test: $(DEV)/installed
	$(DEV)/bin/pytest --numprocesses=2 --dist=loadfile -m "not slow"

lint: $(DEV)/installed
	$(DEV)/bin/ruff check .
	$(DEV)/bin/ruff format --check .
	$(DEV)/bin/mypy
	$(DEV)/bin/lint-imports

docs: $(DEV)/installed
	$(DEV)/bin/mkdocs build --strict

installs: $(DEV)/installed
	$(PYTHON) .ci/install.py newest
	$(PYTHON) .ci/install.py floors
	$(DEV)/bin/python .ci/install.py extras

TRAINING_LIBRARIES := torch, torchaudio, lightning, hydra, onnxscript, onnxruntime, mir_eval, music21
gpu-check:
	@if $(PYTHON) -c "import $(TRAINING_LIBRARIES)" 2>/dev/null; then python="$(PYTHON)"; \
	else $(MAKE) $(DEV)/installed || exit; python=$(DEV)/bin/python; fi; \
	PYTHONPATH="$(CURDIR)$${PYTHONPATH:+:$$PYTHONPATH}" $$python benchmarks/gpu_check.py

$(DEV)/installed: pyproject.toml
	$(PYTHON) -m venv $(DEV)
	$(DEV)/bin/pip install --quiet --editable ".[all,dev]"
	# Two test processes that fill numba's cache at once would spoil it.
	$(DEV)/bin/python -c "from data_gen.check import compile_tracker; compile_tracker()"
	touch $@

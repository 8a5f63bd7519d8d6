# The hooks run the tools of the active environment, as .ci/run does: install the lint extra first.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --force-exclude
        language: system
        types_or: [python, jupyter]
      - id: ruff-format
        name: ruff format
        entry: ruff format --force-exclude
        language: system
        types_or: [python, jupyter, markdown]
      - id: mypy
        name: mypy
        entry: mypy
        language: system
        files: ^(csamodel/.*\.py|pyproject\.toml)$
        pass_filenames: false
      - id: lint-imports
        name: import rules
        entry: lint-imports
        language: system
        files: ^(csamodel/.*\.py|pyproject\.toml)$
        pass_filenames: false

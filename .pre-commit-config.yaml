# The hooks run the tools that `make quick` puts in .venv, so nothing is downloaded.
# On Windows, write .venv/Scripts for .venv/bin.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: .venv/bin/ruff check --fix --force-exclude
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: .venv/bin/ruff format --force-exclude
        language: system
        types: [python]
      - id: layers
        name: imports point downwards
        entry: .venv/bin/lint-imports
        language: system
        types: [python]
        pass_filenames: false
      - id: conflict-markers
        name: no conflict markers
        entry: '^(<<<<<<<|>>>>>>>) '
        language: pygrep
        types: [text]

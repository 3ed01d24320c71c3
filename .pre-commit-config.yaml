# The hooks run the ruff in .venv on the whole checkout, as .ci/run does. Nothing is fetched.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: .venv/bin/ruff check .
        language: system
        pass_filenames: false
      - id: ruff-format
        name: ruff format
        entry: .venv/bin/ruff format .
        language: system
        pass_filenames: false

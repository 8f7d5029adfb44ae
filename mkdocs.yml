# The manual as a site, which Zensical builds.
site_name: krigrad
site_dir: target/site

theme:
  font: false
  features:
    - navigation.sections
    - content.code.copy

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [crates/python/python]
          options:
            docstring_style: numpy
            filters: ["!^_", "!_$"]
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - Home: index.md
  - Tutorials:
      - tutorial-table.md
      - tutorial-criterion.md
      - tutorial-suggest.md
      - other-tools.md
      - glossary.md
  - Methods:
      - auto.md
      - models.md
      - families.md
      - suggest.md
      - criteria.md
      - fitting.md
      - neighbors.md
  - The command:
      - command.md
      - tables.md
      - model-file.md
  - Python:
      - python.md
      - python-api/estimators.md
      - python-api/functions.md
      - python-api/ops.md
  - Rust:
      - library.md
      - extending.md
      - ops.md
      - backends.md
  - The project:
      - performance.md
      - reproductions.md
      - architecture.md
      - CONTRIBUTING.md

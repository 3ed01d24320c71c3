site_name: gridroute
site_description: Prices under which agents that take their cheapest way flow well.
use_directory_urls: false  # So that site/index.html opens from the disk.
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Getting started:
      - tutorial.md
      - choosing.md
  - Guides:
      - floors.md
      - orders.md
      - incidents.md
      - deploying.md
      - planners.md
      - controller.md
      - training.md
      - imitation.md
      - random-maps.md
      - paper.md
  - Topics:
      - fleets.md
      - turning.md
      - live.md
      - environment.md
      - design.md
      - pictures.md
      - commands.md
      - files.md
  - Look up:
      - faq.md
      - glossary.md
      - benchmarks.md
      - upgrading.md
  - Reference:
      - reference/gridroute_env.md
      - reference/designer.md
  - Development:
      - internals.md
      - extending.md

theme:
  name: material
  font: false  # No font is fetched when a page is viewed.
  features: [content.code.copy, navigation.footer, navigation.sections]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      primary: blue grey
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      primary: blue grey
extra_css: [manual.css]

markdown_extensions:
  - tables
  - toc:
      permalink: true
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [scripts/docstrings.py]
            docstring_options:
              warn_missing_types: false
              warn_unknown_params: false  # One entry may describe several arguments.
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

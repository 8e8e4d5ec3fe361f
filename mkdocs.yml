site_name: saddlepath
site_dir: build/site
use_directory_urls: false  # so that the pages also open from a folder
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # web fonts would be loaded from another host
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }

hooks: [scripts/site_hooks.py]
watch: [README.md]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_section_style: list
            heading_level: 3
            members: false
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Tutorial em português: tutorial.pt.md
  - Write a model:
      - model-file.md
      - recipes.md
      - dynare.md
  - Solve it:
      - steady-state.md
      - grid-methods.md
      - continuous-methods.md
      - local-methods.md
      - equilibrium.md
      - heterogeneous-dynamics.md
      - accuracy.md
  - Study it:
      - simulation.md
      - paths.md
      - sweeps.md
      - data.md
      - estimation.md
      - report.md
  - Reference:
      - commands.md
      - python.md
      - api.md
      - saved-files.md
      - methods.md
      - benchmarks.md
      - architecture.md
      - Credits for the data: credits.md

# `make site` builds this into build/site. A broken link or docstring fails the build.
site_name: mtsp-gpu
docs_dir: ../docs
site_dir: ../build/site
strict: true
use_directory_urls: false # So that the pages also open from the disk.
hooks: [site_pages.py]

nav:
  - Home: index.md
  - Learn:
      - tutorial.md
      - examples.md
      - recipes.md
      - questions.md
  - Look up:
      - variants.md
      - formats.md
      - outputs.md
      - command.md
      - api.md
      - batches.md
      - Start-up: start-up.md
      - reference.md
      - releases.md
  - Background:
      - methods.md
      - architecture.md
      - benchmarks.md
      - CONTRIBUTING.md
not_in_nav: /examples/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # The site asks no other host for anything.
  features: [content.code.copy, navigation.footer, navigation.sections]

extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - sane_lists
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [..]
          options:
            docstring_options:
              returns_multiple_items: false
              returns_named_value: false
              warn_missing_types: false
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 2
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

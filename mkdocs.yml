# `make docs` builds this. The front page is README.md, and the menu is its table of pages.
site_name: flexmarket
site_description: A Gymnasium environment of a consumer flexibility market with an exact equilibrium
site_dir: build/site
use_directory_urls: false
strict: true
hooks: [docs/tools/site_hooks.py]
exclude_docs: |
  /tools/
  /runs/
not_in_nav: |
  /repository/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # The theme's fonts would come from the network.
  features: [content.code.copy, navigation.footer, search.highlight]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      # Anchors as a repository's viewer makes them, so that one link serves both.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [build/docs]
          options:
            filters: ["!^_"]
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_root_toc_entry: false
            show_signature_annotations: true
            show_source: false
            # The signatures have the types, and docstrings describe only what needs it.
            docstring_options: { warn_missing_types: false }

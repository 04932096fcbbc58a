site_name: gridbar
site_description: A packet-switch generator for FPGAs, with the controller that drives it
site_dir: build/site
strict: true
use_directory_urls: false
exclude_docs: |
  site/*
  !site/*.css
hooks: [docs/site/hooks.py]
extra_css: [site/style.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # the system's own, so that a page fetches nothing
  icon: {logo: material/grid}
  features: [navigation.sections, navigation.footer, toc.integrate, content.code.copy, search.highlight]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      primary: blue grey
      toggle: {icon: material/weather-night, name: Switch to a dark page}
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      primary: blue grey
      toggle: {icon: material/weather-sunny, name: Switch to a light page}

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}} # the same anchors as on GitHub

nav:
  - Start here: index.md
  - Tutorials:
      - tutorial-switch.md
      - tutorial.md
  - How-to guides:
      - install.md
      - export.md
      - sizing.md
      - traffic.md
      - guarantees.md
      - streams.md
      - report.md
      - algorithms.md
      - boards.md
  - Reference:
      - commands.md
      - api.md
      - networks.md
      - formats.md
      - switch.md
      - axis.md
      - hardware.md
      - link.md
      - benchmarks.md
      - throughput.md
      - glossary.md
  - Background:
      - paper.md
      - growth.md
      - deterministic.md
      - randomized.md
      - ipp.md
      - reserve.md
      - bound.md
      - proofs.md
      - architecture.md

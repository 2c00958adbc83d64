# make docs builds this. It first links the repository's folders into docs_dir.
site_name: zburst
docs_dir: ../build/manual
site_dir: ../build/site
exclude_docs: |
  __pycache__/
  *.so
use_directory_urls: false

theme:
  name: readthedocs
  highlightjs: false # so that the site asks nothing of other servers
  navigation_depth: 3
  sticky_navigation: false # or it scrolls the search box away
extra_css: [docs/site.css]

markdown_extensions:
  - codehilite: { guess_lang: false, noclasses: true }
  - toc: { permalink: "#" }

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: README.md
  - Start:
      - Installing: docs/install.md
      - Tutorial: docs/tutorial.md
      - docs/burst.md
      - docs/trust.md
  - Use:
      - docs/laboratory.md
      - docs/methods.md
      - docs/diagnosis.md
      - docs/models.md
      - docs/files.md
      - docs/monitoring.md
      - docs/buses.md
  - Build:
      - docs/hardware.md
      - docs/bleed.md
      - docs/stack.md
      - docs/pack.md
      - firmware/boards/pack/circuit/README.md
      - docs/safety.md
  - Reference:
      - docs/generated/commands.md
      - docs/generated/api.md
      - docs/generated/warning-codes.md
      - docs/generated/figures.md
      - The C core: docs/core.md
      - docs/protocol.md
      - docs/generated/messages.md
      - Simulation: docs/simulation.md
      - docs/glossary.md
  - Develop:
      - Design: docs/design.md
      - CONTRIBUTING.md

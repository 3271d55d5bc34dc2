site_name: scenekit
site_dir: build/site
use_directory_urls: false
theme: readthedocs
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., plugins]
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            separate_signature: true
            show_if_no_docstring: true
            members_order: source
            filters: ["!^_"]
nav:
  - index.md
  - Using it: [teaching.md, survey.md, species.md, calls.md, tables.md, scanning.md, review.md, counts.md, listening.md, alarms.md, taggers.md, home-assistant.md, machines.md, page.md, platforms.md]
  - Programming: [python.md, research.md, api.md, plugins.md, solvers.md]
  - How it works: [method.md, model.md, benchmarks.md, paper.md, formats.md, code.md]
  - glossary.md

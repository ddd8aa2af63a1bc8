site_name: lifecycle
site_description: Salmon life-cycle models as small, unit-checked graphs
strict: true

# The site opens from a folder, with no server and no network. MkDocs's search needs a server.
use_directory_urls: false
plugins: []
theme: {name: readthedocs, highlightjs: false, navigation_depth: 2}
extra_css: [code.css, manual.css]

hooks: [docs/references.py]
exclude_docs: |
  *.py
  __pycache__/
  *.dot
markdown_extensions:
  - attr_list
  - codehilite: {guess_lang: false}
  - toc: {permalink: true}
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}

nav:
  - Overview: index.md
  - Tutorials:
      - Your first model: tutorial.md
      - From a spreadsheet or R: from-spreadsheets-and-r.md
      - S_MSY and a forecast: stock-recruit.md
      - From counts to an escapement goal: escapement-goal.md
      - Hatcheries, harvest and risk: metapopulation-tutorial.md
      - Your own basin: basin-tutorial.md
      - Choose a harvest rule: harvest-rules.md
      - Choose restoration projects: restoration-plan.md
  - Run a model:
      - In the editor: editor.md
      - From the command line: command.md
      - From Python: python.md
      - The graph in networkx: networkx.md
      - Read and write data files: data-files.md
      - Add chance: chance.md
      - Follow individuals: individuals.md
      - Save a study: studies.md
      - Make it faster: speed.md
      - Run a large sweep: scale.md
  - Ask a question:
      - Meet a goal, or compare: questions.md
      - Make a decision table: evaluate.md
      - Find the best values: optimize.md
      - Rank the inputs: sensitivity.md
      - Find growth and equilibrium: growth.md
      - Estimate a risk: viability.md
      - Fit to data: fit.md
      - State-space estimation: estimation.md
      - Test a forecast: validate.md
  - Show and review:
      - Draw and plot: diagrams.md
      - Trace numbers and changes: review.md
      - Send a report: report.md
      - Export a workbook: workbook.md
  - Models:
      - Snake River: models/snake_river.md
      - Central Valley: models/central_valley.md
      - Winter run: models/winter_run.md
      - Tuolumne: models/tuolumne.md
      - Rogue and Umpqua: models/rogue_umpqua.md
      - Metapopulation: models/metapopulation.md
  - Reference:
      - The graph language: language.md
      - Tables, rivers and seasons: basins.md
      - The function library: library.md
      - Commands and options: options.md
      - Python functions: api.md
      - Errors and warnings: errors.md
      - Glossary: glossary.md
      - Platforms and versions: platforms.md
  - Contributing:
      - Architecture: architecture.md
      - Changing the package: contributing.md

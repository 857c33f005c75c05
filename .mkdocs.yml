site_name: sosproof
site_description: Exact sum-of-squares proofs for every n and d
docs_dir: docs
site_dir: site
theme:
  name: material
  font: false # the site makes no request to another host
  icon:
    logo: material/sigma
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight, toc.integrate]
  palette:
    - { media: "(prefers-color-scheme: light)", scheme: default, primary: indigo }
    - { media: "(prefers-color-scheme: dark)", scheme: slate, primary: indigo }
extra_css: [assets/site.css]
extra_javascript: [assets/site.js]
plugins:
  - search:
      # Split at punctuation, so that `timeout` finds `--timeout` and `pE` finds `pE(x^2)`.
      separator: '[\s\-,.:;!?=()\[\]{}<>|"`/*^+]+'
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc: { permalink: true }
validation:
  anchors: warn
nav:
  - Overview: index.md
  - tutorial.md
  - Proving:
      - language.md
      - notation.md
      - library.md
      - search.md
      - bounds.md
      - radicals.md
      - every-n.md
      - counterexamples.md
      - your-own-lemma.md
      - sympy.md
      - proofs-in-python.md
      - export.md
  - The paper:
      - paper.md
      - theorems.md
      - errata.md
      - lemma.md
  - Computing:
      - pseudo-expectations.md
      - programming.md
      - robust-estimation.md
      - data-files.md
      - property-testing.md
      - teaching.md
  - Reference:
      - commands.md
      - python.md
      - limits.md
      - certificates.md
  - About:
      - trust.md
      - soundness.md
      - architecture.md
      - benchmarks.md

site_name: sosproof
site_description: Exact sum-of-squares proofs for every n and d
docs_dir: docs
site_dir: site
theme:
  name: readthedocs
  highlightjs: false
markdown_extensions: [pymdownx.superfences, tables]
validation:
  anchors: warn
nav:
  - index.md
  - tutorial.md
  - Proving:
      - language.md
      - search.md
      - every-n.md
      - counterexamples.md
      - your-own-lemma.md
      - sympy.md
      - export.md
  - The paper:
      - paper.md
      - errata.md
      - lemma.md
  - Computing:
      - pseudo-expectations.md
      - robust-estimation.md
      - data-files.md
      - property-testing.md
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
      - comparison.md

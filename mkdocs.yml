# `make docs` builds the manual into site/. Everything that a page needs is in that folder.
site_name: czca
site_description: Cross-zonal capacity allocation for balancing capacity
use_directory_urls: false  # so that the site also opens from a disk
theme:
  name: mkdocs
  highlightjs: false  # it would be fetched from another host
  navigation_depth: 3
exclude_docs: generate/
hooks: [docs/generate/site_hook.py]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Tutorials:
      - tutorials/first-auction.md
      - tutorials/who-gains.md
  - How-to guides:
      - how-to/compare.md
      - how-to/frames.md
      - how-to/exports.md
      - how-to/rule-books.md
      - how-to/run-auctions.md
      - how-to/bad-day.md
      - how-to/statements.md
      - how-to/audit.md
      - how-to/dashboard.md
      - how-to/integration.md
      - how-to/gateway.md
      - how-to/deployment.md
      - how-to/security.md
      - how-to/identity.md
      - how-to/archive.md
      - how-to/operations.md
      - how-to/upgrading.md
  - Reference:
      - reference/glossary.md
      - reference/commands.md
      - reference/rule-book.md
      - reference/files.md
      - reference/case-folders.md
      - reference/industry-formats.md
      - reference/formulation.md
      - reference/python.md
      - reference/settings.md
      - reference/topics.md
      - reference/publications.md
      - reference/monitoring.md
      - reference/retention.md
      - reference/methodologies.md
  - Explanation:
      - explanation/bid-to-payment.md
      - explanation/clearing.md
      - explanation/order-books.md
      - explanation/causes.md
      - explanation/editions.md
      - explanation/two-steps.md
      - explanation/limits.md
      - explanation/forecast.md
      - explanation/verifier.md
      - explanation/live-auctions.md
      - explanation/firmness.md
      - explanation/settlement.md
      - explanation/repairs.md
      - explanation/runtime.md
      - explanation/performance.md
  - Contributing:
      - contributing/architecture.md
      - contributing/extending.md
      - contributing/schema-changes.md
      - contributing/tests.md
      - contributing/faults.md
      - contributing/simulation.md

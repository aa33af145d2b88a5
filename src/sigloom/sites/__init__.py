"""Drawing graphs while a documentation site is built, with Sphinx or with MkDocs."""

"""The interface of the original Python library, github.com/yangcal/symtensor, on top of ours.

docs/migration.md lists where we depart from it.
"""

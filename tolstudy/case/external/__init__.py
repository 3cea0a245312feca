"""The `external` section: a program that computes outputs, one folder a run."""

from tolstudy.case.external.section import KEYS, External, read_external

__all__ = ["KEYS", "External", "read_external"]

"""Find Contact: how far something can turn before it touches something else. Begin at `search.py`."""

from .search import Contact, ContactSearch

__all__ = ["Contact", "ContactSearch"]

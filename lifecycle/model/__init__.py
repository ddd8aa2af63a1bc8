"""Semantic analysis of a document: its trees become a frozen Model."""

"""Inexact queries: BWA-SW and what is built on it."""

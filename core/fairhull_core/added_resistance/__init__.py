"""Resistance added by wind and waves."""

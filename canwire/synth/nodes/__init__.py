"""Whole CAN controllers on one bus, to ISO 11898-1. Symptoms follow from their settings."""

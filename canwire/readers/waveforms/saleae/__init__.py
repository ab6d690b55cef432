"""Saleae's captures and exports."""

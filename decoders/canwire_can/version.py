"""The version of the whole suite, kept here so that a copied decoder folder knows it."""

VERSION = "0.1.0"

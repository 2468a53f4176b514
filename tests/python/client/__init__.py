"""Tests of the installed client: `pip install -e client/python`, or run .ci/python."""

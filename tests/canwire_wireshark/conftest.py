import os

# scripts/test-wireshark installs what this one needs.
collect_ignore = [] if os.environ.get("CANWIRE_WIREGASM") else ["test_wireshark_4_4.py"]

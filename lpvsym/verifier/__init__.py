"""The trusted part of lpvsym: standard library only, exact arithmetic only.

Start reading at `check.py`. docs/certificate.md specifies the file, and docs/proof-rules.md
proves the rules.
"""

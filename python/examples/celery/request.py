"""Asks a worker for Alpha 1, and prints the panel: `python request.py 2021-01-11 2021-01-15 ACME BOLT CORE`."""

import argparse

import pandas as pd
from factors import alpha1

parser = argparse.ArgumentParser(description="Print Alpha 1, by day and security.")
parser.add_argument("first")
parser.add_argument("last")
parser.add_argument("securities", nargs="+")
arguments = parser.parse_args()

panel = alpha1.delay(arguments.securities, arguments.first, arguments.last).get(timeout=120)
print(pd.DataFrame(**panel, dtype=float))

"""The market-data ETL of examples/etl, as the Airflow and Celery examples need it."""

import subprocess

from support.server import ROOT

PIPELINE = ROOT / "examples/etl/pipeline.ts"
EXAMPLES = ROOT / "python/examples"


def write_snapshots(folder, *days):
    command = ["node", "--import", "tsx", "examples/etl/generate.ts", str(folder), *days]
    subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.DEVNULL)

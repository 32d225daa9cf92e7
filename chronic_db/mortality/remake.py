"""The command that earlier releases gave for remaking the reference ratios. pipeline/references.py does the work."""

import runpy

if __name__ == "__main__":
    runpy.run_module("chronic_db.pipeline.references", run_name="__main__")

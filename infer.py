"""Transcribe, configured through Hydra: python infer.py input=take.wav output=take.mid"""

from pathlib import Path

from dtmst.cli.hydra_app import run_with_hydra
from dtmst.cli.transcribe import infer

if __name__ == "__main__":
    run_with_hydra(infer, Path(__file__).parent / "conf", "infer")

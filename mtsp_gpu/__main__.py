"""``python -m mtsp_gpu``."""

from mtsp_gpu.cli import process

if __name__ == "__main__":
    process()

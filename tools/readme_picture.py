"""Copy the front page's figure to the README's picture: ``python tools/readme_picture.py``.

Run it after ``make refresh`` has changed that figure.
"""

import base64
from pathlib import Path

import nbformat

BOOK = Path(__file__).resolve().parents[1] / "book"

if __name__ == "__main__":
    for cell in nbformat.read(BOOK / "index.ipynb", as_version=4).cells:
        for output in cell.get("outputs", []):
            if figure := output.get("data", {}).get("image/png"):
                (BOOK / "_static" / "overview.png").write_bytes(base64.b64decode(figure))

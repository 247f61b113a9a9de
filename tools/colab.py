"""Put an install cell on top of notebooks: ``python tools/colab.py ADDRESS COMMIT NOTEBOOK...``.

Colab opens a notebook without its repository. The workflow that publishes the book knows the
repository's address, so it runs this on the copies that the Colab buttons open.
"""

import json
import sys
from pathlib import Path

DATA_REQUIREMENTS = Path(__file__).resolve().parents[1] / "requirements-data.txt"


def add_install_cell(path: Path, address: str, commit: str) -> None:
    notebook = json.loads(path.read_text(encoding="utf-8"))
    lines = DATA_REQUIREMENTS.read_text(encoding="utf-8").splitlines()
    data = " ".join(line for line in lines if line and not line.startswith("#"))
    cell: dict[str, object] = {
        "cell_type": "code",
        "execution_count": None,
        "id": "install",
        "metadata": {},
        "outputs": [],
        "source": f"%pip install --quiet git+{address}@{commit}\n"
        f"%pip install --quiet --no-deps {data}",
    }
    notebook["cells"].insert(0, cell)
    path.write_text(json.dumps(notebook, indent=1), encoding="utf-8")


if __name__ == "__main__":
    address, commit, *names = sys.argv[1:]
    for name in names:
        add_install_cell(Path(name), address, commit)

"""Record what this release promises, from the plant files in the folder of its version.

    python -m tests.compatibility.record

Once a version is released, its folder never changes.
"""

import json
import os
import shutil
from pathlib import Path

import rgaflow
from tests.compatibility.surface import step_test, surface

if __name__ == "__main__":
    os.chdir(Path(__file__).parent / rgaflow.__version__)
    shutil.rmtree("study", ignore_errors=True)
    study = rgaflow.study("plants", out="study", jobs=1)
    for path in Path("study").iterdir():
        if path.suffix not in (".sqlite", ".csv"):
            path.unlink()
    document = rgaflow.analyze("plants/gain.toml").to_dict()
    Path("result.json").write_text(json.dumps(document) + "\n", encoding="utf-8")
    Path("fit.json").write_text(json.dumps(step_test().to_dict()) + "\n", encoding="utf-8")
    Path("interface.txt").write_text("\n".join(sorted(surface(study))) + "\n", encoding="utf-8")

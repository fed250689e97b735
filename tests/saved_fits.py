"""Writes a tiny fit of each kind of model in the current format: ``python -m tests.saved_fits``."""

import json
import os

import bayesfish as bf
from bayesfish.cli.model_file import read_model_file
from bayesfish.inference.storage import FORMAT_VERSION
from tests.conftest import ROOT

FOLDER = ROOT / "tests" / "data" / "saved"


def main():
    os.chdir(ROOT)
    folder = FOLDER / f"format-{FORMAT_VERSION}"
    folder.mkdir(parents=True)  # the files of a released format are never written again
    expected = {}
    for path in sorted((ROOT / "models").glob("*.toml")):
        file, text = read_model_file(path)
        if file.model not in expected:
            assessed = file.model == "surplus-production"
            fit = file.create().fit(sampler=bf.Sampler(draws=10, chains=2, retries=0))
            fit = fit.attach(model_file={"name": path.name, "text": text}, advice_settings=file.advice)
            if assessed:
                fit = fit.attach(retrospective=bf.retrospective(file.create().fit(), 1))
            fit.save(folder / f"{file.model}.nc")
            expected[file.model] = fit.summary()["median"].map(repr).to_dict()
    (folder / "medians.json").write_text(json.dumps(expected, indent=1) + "\n")


if __name__ == "__main__":
    main()

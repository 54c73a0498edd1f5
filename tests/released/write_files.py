"""Write what a release stores and offers into `files/`, under its version. Run it with that release.

python tests/released/write_files.py tests/released/files/0.1.0
"""

import inspect
import json
import pickle
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import rnagpb

PUBLIC = ["rnagpb", "rnagpb.gpb", "rnagpb.io", "rnagpb.plot", "rnagpb.geometry", "rnagpb.parallel"]
SEQUENCE = "GGCACUUCGGUGCCAAGCGAAAGCA"
MODEL = Path(__file__).parents[1] / "data" / "model_version_1.npz"
PROBLEM = {
    "length": 4,
    "labels": ["a", "b"],
    "patterns": [{"word": ["a", "a"], "cost": -0.5}],
    "grammar": {"type": "interaction", "rules": [{"left": ["a"], "right": ["b"], "cost": -1.0}]},
}
TABLES = {
    "predict.tsv": ["predict", "--format", "tsv", "--elements"],
    "pairs.tsv": ["predict", "-o", "/dev/null", "--pair-probabilities", "-"],
    "conformers.tsv": ["predict", "-o", "/dev/null", "--conformer-probabilities", "-"],
    "sample.tsv": ["sample", "--format", "tsv", "--seed", "1"],
    "probability.tsv": ["probability", "--structure", "." * len(SEQUENCE)],
    "mutate.tsv": ["mutate"],
}
FORMATS = ("json", "text", "dbn", "ct", "bpseq")


def command(*arguments):
    return subprocess.check_output([sys.executable, "-m", "rnagpb", *map(str, arguments)], text=True)


def parameters_of(value):
    """Each parameter's name, whether it can be given by position, and its default."""
    try:
        parameters = inspect.signature(value).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        [p.name, p.kind is p.POSITIONAL_OR_KEYWORD, None if p.default is p.empty else repr(p.default)]
        for p in parameters
        if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    ]


def public_names():
    names = {}
    for module in map(import_module, PUBLIC):
        for name in module.__all__:
            value = getattr(module, name)
            own = inspect.isclass(value) and not issubclass(value, Exception)
            members = [member for member in dir(value) if member[0] != "_"] if own else []
            # These are only ever returned, so how they are made is not public.
            made_here = name in ("Prediction", "Model")
            names[f"{module.__name__}:{name}"] = {
                "parameters": [] if made_here else parameters_of(value),
                "members": [member for member in members if (name, member) != ("Model", "joint")],
            }
    return names


def main(folder):
    folder.mkdir(parents=True, exist_ok=True)
    commands = re.findall(r"^ {4}([a-z]+)\b", command("--help"), re.MULTILINE)
    flags = {
        name: sorted(
            set(
                re.findall(
                    r"(?<= )--?[a-z][a-z-]*", command(name, "--help").partition("\n\n")[0].replace("[", " ")
                )
            )
        )
        for name in commands
    }
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in (public_names() | flags).items()]
    (folder / "interface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    for name, arguments in TABLES.items():
        (folder / name).write_text(command(*arguments, "-s", SEQUENCE, "--model", MODEL))
    for format in FORMATS:
        (folder / f"result.{format}").write_text(
            command("predict", "-s", SEQUENCE, "--model", MODEL, "--format", format)
        )
    (folder / "problem.json").write_text(json.dumps(PROBLEM) + "\n")
    (folder / "solution.json").write_text(command("solve", folder / "problem.json"))
    for decode in ("mea", "map"):
        prediction = rnagpb.predict(SEQUENCE, model=MODEL, decode=decode)
        (folder / f"prediction_{decode}.pickle").write_bytes(pickle.dumps(prediction))
    (folder / "record.pickle").write_bytes(pickle.dumps(prediction.to_record()))


if __name__ == "__main__":
    main(Path(sys.argv[1]))

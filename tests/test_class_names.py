import ast
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).parent.parent
SHARED = {"DispatchResult"}
"""Public in both `privcon.party` and `privcon_schemas`."""


def test_no_two_classes_share_a_name():
    files = defaultdict(list)
    for path in [*ROOT.glob("service/**/*.py"), *ROOT.glob("schemas/**/*.py")]:
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ClassDef):
                files[node.name].append(path.relative_to(ROOT).as_posix())
    clashes = {name: paths for name, paths in files.items() if len(paths) > 1}
    assert clashes.keys() >= SHARED
    assert {name: clashes[name] for name in clashes.keys() - SHARED} == {}

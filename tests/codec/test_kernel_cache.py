"""An edit makes stale exactly the cached kernels that could have been affected by it."""

import ast
import os
import shutil
import subprocess
import sys

from codec.base.imports import dependencies


def test_the_pattern_finds_every_import_that_pythons_parser_does(pytestconfig):
    root = pytestconfig.rootpath
    files = {
        ".".join(file.relative_to(root).with_suffix("").parts).removesuffix(".__init__"): file
        for file in (root / "codec").rglob("*.py")
    }
    for module, file in files.items():
        imported = set()
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{module} has a relative import"
                imported |= {node.module, *(f"{node.module}.{each.name}" for each in node.names)}
            elif isinstance(node, ast.Import):
                imported |= {each.name for each in node.names}
        assert imported & files.keys() <= dependencies(root, module) <= files.keys(), module


def test_a_neighbouring_package_is_no_dependency(tmp_path):
    for name, text in {"ours/a.py": "import theirs.b", "theirs/b.py": ""}.items():
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).write_text(text)
    assert dependencies(tmp_path, "ours.a") == {"ours.a"}


def test_a_kernel_is_compiled_again_only_after_an_edit_to_what_it_imports(pytestconfig, tmp_path):
    package = tmp_path / "codec"
    shutil.copytree(pytestconfig.rootpath / "codec" / "base", package / "base")
    (package / "__init__.py").touch()
    (package / "constant.py").write_text("STEP = 1")
    (package / "callee.py").write_text(
        "from codec.base.jit import inline\nfrom codec.constant import STEP\n"
        "@inline\ndef step(x): return x + STEP"
    )
    (package / "caller.py").write_text(
        "from codec.base.jit import kernel\nfrom codec.callee import step\n"
        "@kernel\ndef twice(x): return step(step(x))"
    )

    def result_and_compilations():
        program = "from codec.caller import twice; print(twice(0), len(twice.stats.cache_misses))"
        environment = os.environ | {"SIMCTL_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", program]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert result_and_compilations() == ["2", "1"]
    (package / "unrelated.py").write_text("STEP = 7")
    assert result_and_compilations() == ["2", "0"]
    (package / "constant.py").write_text("STEP = 5")
    assert result_and_compilations() == ["10", "1"]

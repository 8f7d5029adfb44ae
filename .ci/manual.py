"""Runs what the manual shows, after a release build: the README's program, and the commands in `sh` blocks.

Reproductions get --quick. Left out are the test command, which .ci/run calls, and benchmarks and installs.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
LEFT_OUT = re.compile(r"cargo (test|bench|install|build|doc)|pip |python3? |export ")


def blocks(page: Path, language: str) -> list[str]:
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def run_readme_program(scratch: Path) -> None:
    """Compiles it with krigrad-gp as its only dependency."""
    build = ["cargo", "build", "--release", "--bins", "--examples", "--message-format=json"]
    messages = map(json.loads, subprocess.check_output(build, cwd=ROOT, text=True).splitlines())
    library = next(m["filenames"][0] for m in messages if m.get("target", {}).get("name") == "krigrad_gp")
    (scratch / "readme.rs").write_text(blocks(ROOT / "README.md", "rust")[0])
    link = ["--extern", f"krigrad_gp={library}", "-L", f"dependency={ROOT}/target/release/deps"]
    subprocess.run(["rustc", "--edition=2024", "-D", "warnings", "readme.rs", *link], cwd=scratch, check=True)
    subprocess.run([scratch / "readme"], check=True)


def main(scratch: Path) -> None:
    run_readme_program(scratch)
    shutil.copytree(ROOT / "examples/data", scratch / "examples/data")
    path = {"PATH": f"{ROOT}/target/release{os.pathsep}{os.environ['PATH']}"}
    shown = set()
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]:
        for line in "".join(blocks(page, "sh")).replace("\\\n", "").splitlines():
            command = line.split("  #")[0].strip()
            if not command or LEFT_OUT.match(command):
                continue
            shown.update(re.findall(r"--example (\w+)", command))
            command += " -- --quick" if page.stem == "reproductions" else ""
            print(f"$ {command}", flush=True)
            folder = ROOT if command.startswith("cargo") else scratch
            shell = ["bash", "-o", "pipefail", "-c", command]
            subprocess.run(shell, cwd=folder, env=os.environ | path, stdout=subprocess.DEVNULL, check=True)
    examples = set(re.findall(r'\[\[example\]\]\nname = "(\w+)"', (ROOT / "examples/Cargo.toml").read_text()))
    if unshown := examples - shown:
        sys.exit(f"the manual does not run these examples: {unshown}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))

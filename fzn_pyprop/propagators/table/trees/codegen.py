"""Turn a program into C, build that with the system's compiler, and load it. Only numbers reach the source."""

import ctypes
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from fzn_pyprop.propagators.table.trees.program import JUMP, STOP, Program
from fzn_pyprop.system.commands import split_command
from fzn_pyprop.system.libraries import EXPORT, LIBRARY_FLAGS, LIBRARY_SUFFIX, load_temporary_library
from fzn_pyprop.system.process_trees import tied

_MOST_STEPS_TO_OPTIMISE = 2000
"""The optimiser's time grows faster than the function does."""
_MOST_STEPS = 200_000
_MOST_SECONDS = 15.0
"""Some shapes of tree take a compiler minutes. The search is the same on the virtual machine."""

_HEAD = """typedef unsigned long long word;
static const unsigned char permutations[][2][%(literals)d] = {%(permutations)s};
static word permuted(register word literals, register const unsigned char *images) {
  register word result = 0;
  for (; literals; literals &= literals - 1) result |= 1ULL << images[__builtin_ctzll(literals)];
  return result;
}
%(export)sword run(register word absent) {
  register word pruned = 0, untested;
  register int depth = 0, jump;
  word earlier[65];
  int jumps[65];
  goto s%(root)d;
"""
_TAIL = """permute:
  earlier[depth] = pruned; jumps[depth++] = jump; pruned = 0;
  absent = permuted(absent & untested, permutations[jump][0]);
  switch (jump) {%(targets)s}
s0:
  while (depth--) pruned = earlier[depth] | permuted(pruned, permutations[jumps[depth]][1]);
  return pruned;
}
"""


class NotCompiled(Exception):
    """Says why the program stays on the virtual machine."""


def source_of(program: Program) -> str:
    jumps = [program.jump(number) for number in range(program.jump_count)]
    lines, targets = [], []
    for number in range(program.step_count - 1, STOP, -1):
        prune, test, left, right = program.step(number)
        line = f"s{number}:" + f" pruned |= {prune}ULL;" * (prune != 0)
        if test == JUMP:
            line += f" untested = {jumps[right][0]}ULL; jump = {right}; goto permute;"
            targets.append(f"case {right}: goto s{left};")
        else:
            line += f" if (absent & {1 << test}ULL) goto s{right};" * (left != right) + f" goto s{left};"
        lines.append(line + "\n")
    numbers = ",\n".join(",".join(map(str, images)) for _, images in jumps) or "0"
    fields = {"literals": program.literal_count, "permutations": numbers, "root": program.root}
    return _HEAD % (fields | {"export": EXPORT}) + "".join(lines) + _TAIL % {"targets": "\n".join(targets)}


def compile_program(program: Program, seconds: float = _MOST_SECONDS) -> None:
    """From now on the program runs as machine code. That is never stored, since it could not be checked."""
    if program.step_count > _MOST_STEPS:
        raise NotCompiled(f"it has more than {_MOST_STEPS} steps")
    level = "-O1" if program.step_count <= _MOST_STEPS_TO_OPTIMISE else "-O0"
    try:
        command = [*_compiler(), level, "-w", "-pipe", *LIBRARY_FLAGS, "-o", f"tree{LIBRARY_SUFFIX}", "tree.c"]
        with tempfile.TemporaryDirectory(prefix="pyprop-", ignore_cleanup_errors=True) as folder:
            Path(folder, "tree.c").write_text(source_of(program), encoding="ascii")
            if status := _run(command, folder, seconds):
                raise NotCompiled(f"the C compiler '{command[0]}' failed with status {status}")
            library = load_temporary_library(Path(folder, f"tree{LIBRARY_SUFFIX}"))
            address = ctypes.cast(library.run, ctypes.c_void_p).value
    except (OSError, AttributeError, ValueError) as error:
        raise NotCompiled(f"its code could not be built and loaded ({error})") from None
    program.library, program.native = library, address or 0


def _compiler() -> list[str]:
    named = split_command(os.environ.get("CC", ""))
    for command in [named] if named else [["cc"], ["gcc"], ["clang"]]:
        if path := shutil.which(command[0]):
            return [os.path.abspath(path), *command[1:]]
    if named:
        raise NotCompiled(f"the C compiler '{named[0]}' was not found")
    raise NotCompiled("no C compiler was found: put gcc or clang on PATH, or name one in CC")


def _run(command: list[str], folder: str, seconds: float) -> int:
    with tied(command, folder) as compiler:
        try:
            return compiler.wait(seconds)
        except subprocess.TimeoutExpired:
            raise NotCompiled(f"the C compiler took more than {seconds:g} s") from None

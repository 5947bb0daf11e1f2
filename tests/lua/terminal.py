"""terminal.py CRATER: types at the prompt through a pseudo-terminal, and checks what comes back."""

import os
import pty
import select
import sys

PROMPT = "crater> "


def session(crater: str, dialogue: list[tuple[str, str]]) -> None:
    pid, terminal = pty.fork()
    if pid == 0:
        os.execve(crater, [crater], {**os.environ, "TERM": "xterm"})
    for keys, wanted in [("", PROMPT), *dialogue]:
        os.write(terminal, keys.encode())
        seen = ""
        # The editor owns the terminal only once the next prompt shows, so wait for that too.
        while wanted not in seen or not (wanted == "looping" or PROMPT in seen[seen.index(wanted) :]):
            assert select.select([terminal], [], [], 30)[0], f"after {keys!r}, wanted {wanted!r} and saw {seen!r}"
            seen += os.read(terminal, 4096).decode(errors="replace")
    os.write(terminal, b"exit\n")
    assert os.waitpid(pid, 0)[1] == 0


if __name__ == "__main__":
    session(
        sys.argv[1],
        [
            ("print('loop' .. 'ing') while true do end\n", "looping"),
            ("\x03", "interrupted"),
            ("crater.sweep { points = { {} }, run = function() end }\n", "1/1"),
            ("x = crater.dim\t('H', 'F', 1.7)\n", "\n"),
            ("x:form\t()\n", "FH"),
        ],
    )
    session(sys.argv[1], [("\x1b[A\x1b[A\x1b[A\n", "\n"), ("x\n", "molecule FH")])

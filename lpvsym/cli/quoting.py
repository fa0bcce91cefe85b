"""Commands as the user's shell reads them."""

import re
import shlex
import sys
from pathlib import Path


def shell_word(path: Path) -> str:
    """The path as one word of a command, which is not taken for a flag."""
    text = f"./{path}" if str(path).startswith("-") else str(path)
    if sys.platform != "win32":
        return shlex.quote(text)
    # cmd.exe knows only double quotes, and no file name on Windows holds one.
    return text if re.fullmatch(r"[\w.:/\\+-]+", text) else f'"{text}"'


def with_purpose(command: str, purpose: str) -> list[str]:
    """A row of a table of commands. cmd.exe would take a trailing comment for arguments."""
    return [f"{purpose}:", command] if sys.platform == "win32" else [command, f"# {purpose}"]

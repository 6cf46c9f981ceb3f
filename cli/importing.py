"""The command that brings in another program's inputs."""

from pathlib import Path

from ..data.disk import user_path
from ..data.importing.programs import STOCK_FILE, write_import
from ..data.importing.stock_text import account_lines


def run(
    program: str, files: list[Path], out: Path, name: str | None, unit: str | None, force: bool
) -> None:
    draft = write_import(program, [user_path(file) for file in files], out, name, unit, force)
    stock = out / STOCK_FILE
    print(f"Imported '{draft.name}' from {draft.program}.", *account_lines(draft), sep="\n")
    print(f"\nThis list is at the top of {stock}. Settle what is to confirm, then:")
    print(f'  penaeus check "{stock}"\n  penaeus run "{stock}" --out "{out / "results"}"')

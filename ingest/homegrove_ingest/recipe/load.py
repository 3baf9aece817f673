"""Reading a recipe, or a table of kinds, from TOML."""

import os
import re
import tomllib
from difflib import get_close_matches
from pathlib import Path
from typing import TypeVar

import msgspec

from homegrove_ingest.errors import IngestError
from homegrove_ingest.files.packing import read_head
from homegrove_ingest.files.text import decode_document
from homegrove_ingest.kinds import KindTable
from homegrove_ingest.recipe.schema import Recipe

LARGEST_RECIPE_BYTES = 2**18
_SHIPPED = Path(__file__).parents[1] / "recipes"
VARIABLE = re.compile(r"\$\{(HOMEGROVE_\w+):-(.*)\}")
_TEXT_RULES = {
    "name": "A city's name holds only letters, digits, spaces and . ' - _",
    "kinds": 'A kind needs a name, and rules such as "leisure=pitch sport=tennis"',
}
_Document = TypeVar("_Document", bound=KindTable)


def load_recipe(name: str) -> Recipe:
    """Read a recipe file, or the shipped recipe of that name. Its `folder` comes back resolved."""
    path = Path(name)
    shipped = {file.stem: file for file in _SHIPPED.glob("*.toml")}
    if not os.path.isfile(path):  # noqa: PTH113 - `Path.is_file` raises on too long a name
        if name not in shipped:
            raise IngestError(
                f"There is no recipe file {name}, and the shipped recipes are: "
                f"{', '.join(sorted(shipped))}."
            )
        path = shipped[name]
    recipe = load_toml(path, Recipe)
    folder, from_environment = expand(recipe.folder)
    return msgspec.structs.replace(
        recipe,
        folder=folder if from_environment else str(path.parent / os.path.expanduser(folder)),  # noqa: PTH111
        portal=recipe.portal and expand(recipe.portal)[0],
    )


def load_toml(path: Path, shape: type[_Document]) -> _Document:
    """Read and check a TOML file."""
    read_head(path)
    with path.open("rb") as file:
        return _parse_toml(file.read(LARGEST_RECIPE_BYTES + 1), str(path), shape)


def _parse_toml(data: bytes, source: str, shape: type[_Document]) -> _Document:
    """Check TOML against a shape, or say which key of which section is wrong."""
    if len(data) > LARGEST_RECIPE_BYTES:
        raise IngestError(f"{source} is over the limit of {LARGEST_RECIPE_BYTES >> 10} KiB.")
    text = decode_document(data, source)
    try:
        document = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except (ValueError, RecursionError) as error:
        raise IngestError(f"{source} is not valid TOML: {error}.") from error
    for role in msgspec.structs.fields(shape):  # [streets] for [[streets]] can mean only one thing
        if role.default_factory is list and isinstance(document.get(role.name), dict):
            document[role.name] = [document[role.name]]
    try:
        return msgspec.convert(document, shape)
    except msgspec.ValidationError as error:
        raise IngestError(f"{source}{_explain(str(error), shape)}") from error


def _explain(message: str, shape: type[KindTable]) -> str:
    problem, _, place = message.partition(" - at `")
    place = re.sub(r"^(key` in `)?\$\.?", "", place).removesuffix("`").replace("[...]", "")
    role = place.partition("[")[0]
    place = re.sub(
        r"^(?!kinds|aliases)(\w+)\[(\d+)\]\.?", lambda m: f"[[{m[1]}]] {int(m[2]) + 1} ", place
    ).strip()
    if unknown := re.fullmatch(r"Object contains unknown field `(.*)`", problem, re.DOTALL):
        owner = next(
            (f.type.__args__[0] for f in msgspec.structs.fields(shape) if f.name == role), shape
        )
        keys = [key.encode_name for key in msgspec.structs.fields(owner)]
        near = get_close_matches(unknown[1].lower(), keys, n=1)
        hint = f"Did you mean `{near[0]}`?" if near else f"The keys are: {', '.join(keys)}."
        problem = f"There is no key {unknown[1][:60]!r}. {hint}"
    if "matching regex" in problem:
        problem = _TEXT_RULES.get(role, "Expected one line of text, not empty")
    problem = problem.replace("Object missing required field", "Missing the key")
    problem = problem.replace(" | null", "").replace(
        "Invalid enum value", "Not one of the choices:"
    )
    return f"{', ' if place else ''}{place}: {problem}{'' if problem[-1] in '.?' else '.'}"


def expand(text: str) -> tuple[str, bool]:
    """Resolve `${HOMEGROVE_NAME:-default}`, and say whether the environment gave the value."""
    variable = VARIABLE.fullmatch(text)
    given = os.environ.get(variable[1]) if variable else None
    return given or (variable[2] if variable else text), bool(given)

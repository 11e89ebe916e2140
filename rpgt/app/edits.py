"""Changes to a model's YAML text that keep its comments, its order and every line that they do not touch.

The text is loaded by ruamel.yaml, which keeps comments, and is changed and written again. That writer also tidies the
spacing of lines that were not changed, so those lines are then taken from the original text. As a check, the same
changes are made to the description from rpgt's own reader, and the new text must read back as that description.
"""

import difflib
import io
import re

from ruamel.yaml import YAML, YAMLError
from ruamel.yaml.comments import CommentedMap, CommentedSeq
from ruamel.yaml.resolver import VersionedResolver
from ruamel.yaml.scalarstring import PlainScalarString, SingleQuotedScalarString

from rpgt.app.changes import Editor
from rpgt.errors import Problems, RPGTError
from rpgt.formats.yaml_file import flow_text, read_yaml
from rpgt.model.fields import Parsed, Record, as_text

_NO_LINE_BREAKS = 10**6  # a line width that no model reaches

# The indentation of the first entry under a top-level key, for a mapping and for a list.
_MAPPING_INDENT = re.compile(r"^\w+:.*\n( +)[^-#\s]", re.MULTILINE)
_DASH_INDENT = re.compile(r"^\w+:.*\n( *)- ", re.MULTILINE)

_LINE_WITH_CONTENT = re.compile(r"^\s*[^#\s]", re.MULTILINE)  # neither blank nor a comment

# The text that the latest edit gave, with its tree and that tree's lines as they are written. A slider sends many
# changes in a row, and this saves loading the text again for each.
_latest_edit: dict[str, tuple[Parsed, list[str]]] = {}


class _AllText(VersionedResolver):
    """Makes every scalar text, as rpgt's own reader does. YAML would take `no`, `010` and `1e3` for other things."""

    @property
    def versioned_resolver(self) -> dict[str, Parsed]:
        return {}


def description_of(text: str, name: str, problems: Problems) -> Record:
    """Return the description in the YAML text of the file `name`. A text of nothing but comments is an empty model."""
    if not _LINE_WITH_CONTENT.search(text):
        return Record()
    description: Record = read_yaml(text, name, problems)
    return description


def edited(text: str, name: str, changes: list[list[Parsed]]) -> str:
    """Return the text after some changes, each of which is the name of an `Editor` method and its arguments.

    The change is refused if the new text would say anything other than was meant. That can happen with YAML anchors,
    through which one line stands for several parts of the model.
    """
    changes = _trimmed(changes)
    problems = Problems()
    expected = _plain(description_of(text, name, problems))
    problems.raise_if_any()
    try:
        Editor(expected, _plain).apply(changes)
        for candidate in _candidate_texts(text, changes):
            if _plain(description_of(candidate, name, Problems())) == expected:
                return candidate
    except (YAMLError, LookupError, TypeError, ValueError, AttributeError):
        pass  # the text does not have the shape of a model
    raise RPGTError("this change cannot be made from the diagram with the text as it is written; make it in the text")


def _trimmed(value: Parsed) -> Parsed:
    """Return the changes with their text tidied as the reader would. None and the numbers of transitions stay."""
    if isinstance(value, dict):
        return {key: _trimmed(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_trimmed(item) for item in value]
    if value is None or type(value) is int:
        return value
    return as_text(value)


def _plain(value: Parsed, on_one_line: bool = True) -> Parsed:
    """Return a value as plain dicts, lists and strings. These have no layout, so `on_one_line` has no effect."""
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return str(value)


def _styled(value: Parsed, on_one_line: bool = True) -> Parsed:
    """Return a value as nodes of ruamel.yaml, to be written on one line in brackets, or with a line for each item."""
    node: CommentedMap | CommentedSeq
    if isinstance(value, dict):
        node = CommentedMap((key, _styled(item)) for key, item in value.items())
    elif isinstance(value, list):
        node = CommentedSeq([_styled(item) for item in value])
    else:
        return _styled_text(as_text(value))
    if on_one_line:
        node.fa.set_flow_style()
    else:
        node.fa.set_block_style()
    return node


def _styled_text(text: str) -> Parsed:
    """Return a scalar that is in quotes only if it needs them."""
    needs_no_quotes = flow_text(text) == text
    # The writer quotes a comma only where that is needed, but inside braces it overlooks a leading ? or colon.
    is_left_to_writer = "," in text and not text.startswith(("?", ":"))
    if needs_no_quotes or is_left_to_writer:
        return PlainScalarString(text)
    return SingleQuotedScalarString(text)


def _yaml_like(text: str) -> YAML:
    """Return a YAML reader and writer that indents as this text does."""

    def indent(pattern: re.Pattern[str]) -> int:
        match = pattern.search(text)
        return len(match[1]) if match else 2

    yaml = YAML()
    yaml.Resolver = _AllText
    yaml.preserve_quotes = True
    yaml.width = _NO_LINE_BREAKS
    dash_indent = indent(_DASH_INDENT)
    yaml.indent(mapping=indent(_MAPPING_INDENT), sequence=dash_indent + len("- "), offset=dash_indent)
    return yaml


def _written_lines(yaml: YAML, tree: Parsed) -> list[str]:
    stream = io.StringIO()
    yaml.dump(tree, stream)
    return [line.rstrip() for line in stream.getvalue().split("\n")]


def _candidate_texts(text: str, changes: list[list[Parsed]]) -> list[str]:
    """Return versions of the changed text: first, if possible, one that keeps untouched lines, then ruamel.yaml's."""
    yaml = _yaml_like(text)
    if text in _latest_edit:
        tree, lines_before = _latest_edit.pop(text)
    else:
        tree = yaml.load(text)
        if not isinstance(tree, dict):  # the text is empty or has only comments, and the model goes after those
            tree = CommentedMap()
            Editor(tree, _styled).apply(changes)
            comments = (text.strip() + "\n").lstrip()
            return [comments + "\n".join(_written_lines(yaml, tree))]
        lines_before = _written_lines(yaml, tree)

    Editor(tree, _styled).apply(changes)
    lines_after = _written_lines(yaml, tree)
    original_lines = (text.removesuffix("\n") + "\n").split("\n")
    merged_text = "\n".join(_merged(original_lines, lines_before, lines_after))

    _latest_edit.clear()
    if all(change[0] == "define" for change in changes):  # a slider only ever defines a parameter
        _latest_edit[merged_text] = (tree, lines_after)

    if len(original_lines) != len(lines_before):  # the writer joins or splits lines, so they cannot be matched up
        return ["\n".join(lines_after)]
    return [merged_text, "\n".join(lines_after)]


def _merged(original: list[str], before: list[str], after: list[str]) -> list[str]:
    """Return the lines `after`, but take each one that is the same as `before` from the `original` text."""
    merged = []
    matcher = difflib.SequenceMatcher(None, before, after, autojunk=False)
    for operation, before_start, before_end, after_start, after_end in matcher.get_opcodes():
        if operation == "equal":
            merged += original[before_start:before_end]
        else:
            merged += after[after_start:after_end]
    return merged

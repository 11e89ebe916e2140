"""Changes to a model's YAML text, which keep its comments, its order and the lines that they do not touch."""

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

_last: dict[str, tuple[Parsed, list[str]]] = {}  # the latest text's tree, since a slider sends many changes in a row


class _AllText(VersionedResolver):
    """As in rpgt's own reader, `no`, `010` and `1e3` are text."""

    @property
    def versioned_resolver(self) -> dict[str, Parsed]:
        return {}


def description_of(text: str, name: str, problems: Problems) -> Record:
    """A text of nothing but comments is an empty model."""
    found: Record = read_yaml(text, name, problems) if re.search(r"^\s*[^#\s]", text, re.MULTILINE) else Record()
    return found


def _plain(value: Parsed, _: bool = True) -> Parsed:
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    return list(map(_plain, value)) if isinstance(value, list) else str(value)


def _styled(value: Parsed, on_one_line: bool) -> Parsed:
    if not isinstance(value, dict | list):
        text = as_text(value)
        # The writer quotes a comma only where that is needed, but inside braces it overlooks a leading ? or colon.
        is_left_to_writer = "," in text and not text.startswith(("?", ":"))
        return (PlainScalarString if is_left_to_writer or flow_text(text) == text else SingleQuotedScalarString)(text)
    inner = (_styled(item, True) for item in (value.values() if isinstance(value, dict) else value))
    node = CommentedMap(zip(value, inner)) if isinstance(value, dict) else CommentedSeq(inner)
    node.fa.set_flow_style() if on_one_line else node.fa.set_block_style()
    return node


def _trimmed(value: Parsed) -> Parsed:
    if isinstance(value, dict):
        return {key: _trimmed(item) for key, item in value.items()}
    return (
        list(map(_trimmed, value))
        if isinstance(value, list)
        else value
        if value is None or type(value) is int
        else as_text(value)
    )


def _rewritten(text: str, changes: list[list[Parsed]]) -> list[str]:
    """The changed text with its untouched lines as they were, and as the writer would have them."""

    def lines() -> list[str]:
        yaml.dump(tree, stream := io.StringIO())
        return [line.rstrip() for line in stream.getvalue().split("\n")]

    yaml = YAML()
    yaml.Resolver, yaml.preserve_quotes, yaml.width = _AllText, True, 10**6
    step = len(found[1]) if (found := re.search(r"^\w+:.*\n( +)[^-#\s]", text, re.MULTILINE)) else 2
    offset = len(found[1]) if (found := re.search(r"^\w+:.*\n( *)- ", text, re.MULTILINE)) else 2
    yaml.indent(mapping=step, sequence=offset + 2, offset=offset)
    tree, before = _last.pop(text, None) or (yaml.load(text), None)
    if not isinstance(tree, dict):
        Editor(tree := CommentedMap(), _styled).apply(changes)
        return [(text.strip() + "\n").lstrip() + "\n".join(lines())]
    original, before = (text.removesuffix("\n") + "\n").split("\n"), before or lines()
    Editor(tree, _styled).apply(changes)
    after = lines()
    kept = [
        line
        for kind, i, j, k, n in difflib.SequenceMatcher(None, before, after, autojunk=False).get_opcodes()
        for line in (original[i:j] if kind == "equal" else after[k:n])
    ]
    _last.clear()
    if all(change[0] == "define" for change in changes):
        _last["\n".join(kept)] = (tree, after)
    return ["\n".join(kept)] * (len(original) == len(before)) + ["\n".join(after)]


def edited(text: str, name: str, changes: list[list[Parsed]]) -> str:
    """The result is read back, and must say just what the changes mean. With anchors, for one, it may not."""
    changes, problems = _trimmed(changes), Problems()
    expected = _plain(description_of(text, name, problems))
    problems.raise_if_any()
    try:
        Editor(expected, _plain).apply(changes)
        for candidate in _rewritten(text, changes):
            if _plain(description_of(candidate, name, Problems())) == expected:
                return candidate
    except (YAMLError, LookupError, TypeError, ValueError, AttributeError):
        pass  # the text has some other shape than a model's
    raise RPGTError("this change cannot be made from the diagram with the text as it is written; make it in the text")

"""YAML and JSON. Every scalar is read as text that knows its line, and no tag is ever acted on."""

import json
import re
import textwrap
from collections.abc import Iterator
from typing import Any

import yaml

from rpgt import limits
from rpgt.errors import LimitError, Problems, RPGTError, quoted
from rpgt.model.fields import Parsed, Record, Text, located

READABLE = "a model is a .yaml, .json, .xlsx, .csv, .dot or .graphml file"
PRISM = f"a file in the PRISM language cannot be read, only written; {READABLE}"
Event = Any  # PyYAML's events, each kind with its own fields
_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


class _Builder:
    """Plain lists, Records and Text from the parser's events."""

    def __init__(self, events: Iterator[Event], file: str, problems: Problems) -> None:
        self.events, self.file, self.problems = events, file, problems
        self.anchors: dict[str, tuple[Parsed, int]] = {}
        self.items = self.aliased = self.line = 0
        self.where = ""

    def node(self, event: Event, depth: int) -> Parsed:
        if event.start_mark.line + 1 != self.line:
            self.line = event.start_mark.line + 1
            self.where = f"{self.file}:{self.line}"
        where, before, kind = self.where, self.items, type(event)
        self.items += 1
        if kind is yaml.AliasEvent:
            return self.alias(event.anchor)
        if depth > limits.FILE_NESTING:
            raise LimitError(f"{where}: lists and mappings nest deeper than {limits.FILE_NESTING} levels")
        if event.tag and not event.tag.endswith((":str", ":int", ":float", ":bool")):
            raise RPGTError(f"{where}: the YAML tag {quoted(event.tag)} has no place in a model; quote text with a !")
        value: Parsed
        if kind is yaml.ScalarEvent:
            value = located(event.value, where)
        elif kind is yaml.SequenceStartEvent:
            value = [self.node(item, depth + 1) for item in self.until(yaml.SequenceEndEvent)]
        else:
            value = self.mapping(event.flow_style, depth)
        if event.anchor:
            self.anchors[event.anchor] = (value, self.items - before)
        return value

    def until(self, end: type) -> Iterator[Event]:
        while type(event := next(self.events)) is not end:
            yield event

    def alias(self, anchor: str) -> Parsed:
        if anchor not in self.anchors:
            raise RPGTError(f"{self.where}: *{anchor} refers to no earlier &{anchor}")
        value, size = self.anchors[anchor]
        self.items, self.aliased = self.items + size, self.aliased + size
        if self.aliased > limits.ALIAS_ITEMS:
            raise LimitError(f"{self.where}: YAML aliases stand for more than {limits.ALIAS_ITEMS:,} items")
        return value

    def mapping(self, in_braces: bool, depth: int) -> Record:
        record, merged = Record(), dict[Parsed, Parsed]()
        record.where, last_key, last = self.where, None, None
        for event in self.until(yaml.MappingEndEvent):
            key = self.node(event, depth + 1)
            value = self.node(next(self.events), depth + 1)
            if not isinstance(key, Text):
                self.problems.add(self.where, "a key must be plain text")
            elif in_braces and isinstance(last, Text) and last.count("(") > last.count(")") and value == "":
                value = record[last_key] = located(f"{last}, {key}", last.where)  # weibull(shape=2, mean=3) in braces
                key = last_key
            elif in_braces and isinstance(last, Text) and value == "" and last[-1:].isdigit() and key[:1].isdigit():
                self.problems.add(
                    key.where,
                    f"inside {{...}} a comma parts entries, so {last},{key} is cut in two; write {last}.{key}",
                )
            elif in_braces and value == "" and re.fullmatch(r"\w+:\S.*", key):
                self.problems.add(key.where, f"put a space after the colon in {quoted(key)}")
            elif key == "<<" and all(isinstance(v, dict) for v in (value if isinstance(value, list) else [value])):
                for other in value if isinstance(value, list) else [value]:
                    merged = other | merged
            elif key in record:
                self.problems.add(key.where, f"the key {quoted(key)} is given twice")
            else:
                record[key] = value
            last_key, last = key, value
        record.update({key: value for key, value in merged.items() if key not in record})
        return record


def read_yaml(text: str, file: str, problems: Problems) -> Parsed:
    if (
        re.search(r"^\s*endmodule\s*$", text, re.MULTILINE)
        and re.search(r"^\s*module \w+\s", text, re.MULTILINE)
        and "states:" not in text
    ):
        raise RPGTError(f"{file}: {PRISM}")
    try:
        events = iter(yaml.parse(text, _Loader))
        builder = _Builder(events, file, problems)
        found = [builder.node(next(events), 0) for event in events if isinstance(event, yaml.DocumentStartEvent)]
    except yaml.YAMLError as error:
        raise RPGTError(_syntax_message(error, text, file)) from None
    except UnicodeError:
        raise RPGTError(f"{file}: an escape such as \\ud800 stands for no character") from None
    documents = [document for document in found if document != ""]
    if len(documents) != 1:
        raise RPGTError(f"{file}: the file " + ("holds several documents, parted by ---" if documents else "is empty"))
    if not isinstance(documents[0], Record):
        raise RPGTError(f"{file}:1: expected lines of the form `key: value`")
    documents[0].where = file
    return documents[0]


def read_nested(text: str, where: str, problems: Problems) -> Parsed:
    """A mapping or list that another format holds as YAML text, or as Python printed it."""
    text = re.sub(r"(?<=: )None(?=[,}])", "", text.strip())
    text = f"[{text[1:-1]}]" if text.startswith("(") else text
    return read_yaml("value:\n" + textwrap.indent(text, " "), where, problems)["value"]


def _syntax_message(error: yaml.YAMLError, text: str, file: str) -> str:
    mark, lines = getattr(error, "problem_mark", None), text.split("\n")
    if mark is None:
        bad = re.search("[\x00-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]", text)
        return (
            f"{file}:{text[: bad.start() if bad else 0].count(chr(10)) + 1}: a control character; is this a text file?"
        )
    number = min(mark.line, len(lines) - 1)
    line, cause = lines[number], f"{getattr(error, 'problem', '')}"
    if re.match(r" *(- *)?\t", line):
        cause = "a tab is used as indentation; YAML takes spaces only"
    elif re.match(r" *[\u2000-\u200a\u3000]", line):
        cause = "a wide or narrow space is used as indentation; YAML takes plain spaces only"
    elif line.startswith("```"):
        cause = "the ``` of a pasted block is not part of a model; remove it"
    elif "escape" in cause or "hexdecimal" in cause:
        cause = "a backslash inside double quotes is an escape; put maths in single quotes: '$\\bar{A}$'"
    elif opened := getattr(error, "context_mark", None):
        cause += f" ({getattr(error, 'context', '')} that starts on line {opened.line + 1}); check brackets and "
        cause += "indentation, and put text with : , { } or [ ] in single quotes"
    else:
        cause += "; check the indentation, and put text that holds a colon in single quotes"
    return f"{file}:{number + 1}: {cause}"


def read_json(text: str, file: str, problems: Problems) -> Parsed:
    """Checked as JSON, then read as the YAML that it also is, which gives each value its line."""
    if not text.strip():
        raise RPGTError(f"{file}: the file is empty")
    try:
        json.loads(text, parse_int=str, parse_float=str)
    except json.JSONDecodeError as error:
        comma = re.search(r"[0-9],$", text[: error.pos]) and text[error.pos : error.pos + 1].isdigit()
        cause = "a decimal comma; write numbers with a point" if comma else error.msg
        raise RPGTError(f"{file}:{error.lineno}: not valid JSON: {cause}") from None
    except RecursionError:
        raise LimitError(f"{file}: lists and mappings nest deeper than {limits.FILE_NESTING} levels") from None

    def as_yaml(match: re.Match[str]) -> str:
        token = match[0]
        if token[0] != '"':
            return '""' if token == "null" else ": " + "\n" * token.count("\n") if token[-1] == ":" else " "
        return json.dumps(json.loads(token), ensure_ascii=False) if "\\" in token else token

    plain = re.sub(r'"(?:[^"\\]|\\.)*"|null|(?<=")\s*:|\t', as_yaml, text)
    if re.search("[\ud800-\udfff]", plain):
        raise RPGTError(f"{file}: an escape such as \\ud800 stands for no character")
    return read_yaml(plain, file, problems)


def flow_text(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{flow_text(key)}: {flow_text(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(flow_text, value)) + "]"
    text = "" if value is None else "true" if value is True else str(value)
    if re.fullmatch(r"(-?[\w(.][\w .+*/^()=-]*)?", text):
        return text
    if text.isprintable():
        return "'" + text.replace("'", "''") + "'"
    return yaml.dump(text, default_style='"', allow_unicode=True, width=10**9).strip()


def write_yaml(description: dict[str, Parsed]) -> str:
    """One state, transition or parameter a line."""
    lines = []
    for key, section in description.items():
        if isinstance(section, dict):
            lines += ["", f"{key}:"]
            for name, entry in section.items():
                lines.append(
                    f"  {flow_text(name)}: {entry if key == 'clocks' and _is_plain(entry) else flow_text(entry)}"
                )
        elif isinstance(section, list):
            lines += ["", f"{key}:", *(f"  - {flow_text(entry)}" for entry in section)]
        else:
            lines.append(f"{key}: {flow_text(section)}")
    return "".join(line.rstrip() + "\n" for line in lines)


def _is_plain(law: str) -> bool:
    return bool(re.fullmatch(r"[\w .,+*/^()=-]+", law))


def write_json(description: dict[str, Parsed]) -> str:
    return json.dumps(description, indent=2, ensure_ascii=False) + "\n"

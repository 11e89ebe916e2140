"""Reading and writing YAML and JSON.

PyYAML's loaders would guess types: they read the state `no` as False and 0.1 as an inexact float, and they forget line
numbers. So only its parser is used, which gives a stream of *events* such as "a mapping starts" or "a scalar". From
those, every scalar becomes `Text` and every mapping a `Record`: a str and a dict whose attribute `where` is their place
in the file, such as "plant.yaml:12". No YAML tag is ever acted on, so a file cannot run code.
"""

import json
import re
import textwrap
from collections.abc import Iterator
from typing import Any

import yaml

from rpgt import limits
from rpgt.errors import LimitError, Problems, RPGTError, quoted
from rpgt.model.fields import Parsed, Record, Text, as_list, located, located_record

READABLE_FORMATS = "a model is a .yaml, .json, .xlsx, .csv, .dot or .graphml file"
PRISM_IS_NOT_READ = f"a file in the PRISM language cannot be read, only written; {READABLE_FORMATS}"
_NO_SUCH_CHARACTER = "an escape such as \\ud800 stands for no character"

Event = Any  # one of PyYAML's events, each kind of which has different fields
_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)  # the much quicker parser in C, if PyYAML was built with it
_HARMLESS_TAGS = (":str", ":int", ":float", ":bool")  # the value is read as text in any case

_CONTROL_CHARACTER = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]")
_SURROGATE = re.compile("[\ud800-\udfff]")

# The parts of JSON that YAML would read differently. Strings are matched whole, so that nothing in them is changed.
_JSON_TOKEN = re.compile(r'(?P<string>"(?:[^"\\]|\\.)*")|(?P<null>null)|(?P<colon>(?<=")\s*:)|(?P<tab>\t)')

# Text that needs no quotes: anywhere, and outside brackets, where a comma is harmless too.
_PLAIN_ANYWHERE = re.compile(r"(-?[\w(.][\w .+*/^()=-]*)?")
_PLAIN_OUTSIDE_BRACKETS = re.compile(r"[\w .,+*/^()=-]+")
_NEVER_WRAP = 10**9  # a line width that no text reaches


class _Builder:
    """Builds lists, `Record` and `Text` from the parser's events.

    YAML can name a value with an *anchor* (&name) and repeat it with an *alias* (*name). Nested aliases let a tiny
    file stand for billions of items, so the items are counted, and those that aliases stand for are limited.
    """

    def __init__(self, events: Iterator[Event], file: str, problems: Problems) -> None:
        self.events = events
        self.file = file
        self.problems = problems
        self.anchored_values: dict[str, Parsed] = {}
        self.anchored_sizes: dict[str, int] = {}  # the number of items in each of those values
        self.item_count = 0
        self.aliased_item_count = 0
        self.line = 0
        self.where = ""  # the place of the latest event; all the items on one line share this string

    def build(self, event: Event, depth: int) -> Parsed:
        """Return the value that begins with this event, and consume the rest of its events."""
        line = event.start_mark.line + 1
        if line != self.line:
            self.line = line
            self.where = f"{self.file}:{line}"
        count_before = self.item_count
        self.item_count += 1

        kind = type(event)
        if kind is yaml.AliasEvent:
            return self._aliased_value(event.anchor)
        if depth > limits.FILE_NESTING:
            raise LimitError(f"{self.where}: lists and mappings nest deeper than {limits.FILE_NESTING} levels")
        if event.tag and not event.tag.endswith(_HARMLESS_TAGS):
            raise RPGTError(
                f"{self.where}: the YAML tag {quoted(event.tag)} has no place in a model; quote text with a !"
            )

        value: Parsed
        if kind is yaml.ScalarEvent:
            value = located(event.value, self.where)
        elif kind is yaml.SequenceStartEvent:
            value = [self.build(item, depth + 1) for item in self._events_until(yaml.SequenceEndEvent)]
        else:
            value = self._build_mapping(event.flow_style, depth)
        if event.anchor:
            self.anchored_values[event.anchor] = value
            self.anchored_sizes[event.anchor] = self.item_count - count_before
        return value

    def _events_until(self, end: type) -> Iterator[Event]:
        """Yield the first event of each item of a list or key of a mapping. The caller consumes those in between."""
        for event in self.events:
            if type(event) is end:
                return
            yield event

    def _aliased_value(self, anchor: str) -> Parsed:
        if anchor not in self.anchored_values:
            raise RPGTError(f"{self.where}: *{anchor} refers to no earlier &{anchor}")
        self.item_count += self.anchored_sizes[anchor]
        self.aliased_item_count += self.anchored_sizes[anchor]
        if self.aliased_item_count > limits.ALIAS_ITEMS:
            raise LimitError(f"{self.where}: YAML aliases stand for more than {limits.ALIAS_ITEMS:,} items")
        return self.anchored_values[anchor]

    def _build_mapping(self, in_braces: bool, depth: int) -> Record:
        """Return the mapping that has just started. `in_braces` tells whether it is written as {key: value, ...}."""
        record = Record()
        record.where = self.where
        inherited: dict[Parsed, Parsed] = {}  # what YAML's merge key << brings in from other mappings
        previous_key = None
        previous_value = None
        for event in self._events_until(yaml.MappingEndEvent):
            key = self.build(event, depth + 1)
            value = self.build(next(self.events), depth + 1)
            # Within braces, YAML cuts a value at each comma, and reads the rest of it as a key with no value.
            could_be_fragment = in_braces and value == ""

            if not isinstance(key, Text):
                self.problems.add(self.where, "a key must be plain text")
            elif could_be_fragment and isinstance(previous_value, Text) and _has_open_bracket(previous_value):
                # Join the two parts of a value such as weibull(shape=2, mean=3).
                value = located(f"{previous_value}, {key}", previous_value.where)
                key = previous_key
                record[key] = value
            elif could_be_fragment and (mistake := _mistake_in_braces(previous_value, key)):
                self.problems.add(key.where, mistake)
            elif key == "<<" and all(isinstance(other, dict) for other in as_list(value)):
                for other in as_list(value):
                    inherited = other | inherited  # the first mapping that has a key wins
            elif key in record:
                self.problems.add(key.where, f"the key {quoted(key)} is given twice")
            else:
                record[key] = value
            previous_key = key
            previous_value = value
        for key, value in inherited.items():
            record.setdefault(key, value)
        return record


def _has_open_bracket(text: str) -> bool:
    return text.count("(") > text.count(")")


def _mistake_in_braces(previous_value: Parsed, key: str) -> str | None:
    """Return a message if a key with no value comes from a slip such as {rate: 0,5} or {rate:5}, and otherwise None."""
    if isinstance(previous_value, Text) and previous_value[-1:].isdigit() and key[:1].isdigit():
        return (
            f"inside {{...}} a comma separates entries, so {previous_value},{key} is cut in two; "
            f"write {previous_value}.{key}"
        )
    if re.fullmatch(r"\w+:\S.*", key):
        return f"put a space after the colon in {quoted(key)}"
    return None


def is_prism(text: str) -> bool:
    """Return whether the text is a model in the PRISM language, which has a module, rather than in YAML."""
    return bool(
        re.search(r"^\s*endmodule\s*$", text, re.MULTILINE)
        and re.search(r"^\s*module \w+\s", text, re.MULTILINE)
        and "states:" not in text
    )


def read_yaml(text: str, file: str, problems: Problems) -> Parsed:
    """Return the one mapping that the text holds. Faults that do not stop the reading are added to `problems`."""
    if is_prism(text):
        raise RPGTError(f"{file}: {PRISM_IS_NOT_READ}")
    documents = []
    try:
        events = iter(yaml.parse(text, _Loader))
        builder = _Builder(events, file, problems)
        for event in events:
            if isinstance(event, yaml.DocumentStartEvent):
                document = builder.build(next(events), depth=0)
                if document != "":  # a stray --- makes an empty document
                    documents.append(document)
    except yaml.YAMLError as error:
        raise RPGTError(_syntax_message(error, text, file)) from None
    except UnicodeError:
        raise RPGTError(f"{file}: {_NO_SUCH_CHARACTER}") from None

    if not documents:
        raise RPGTError(f"{file}: the file is empty")
    if len(documents) > 1:
        raise RPGTError(f"{file}: the file holds several documents, separated by ---; keep one")
    mapping = documents[0]
    if not isinstance(mapping, Record):
        raise RPGTError(f"{file}:1: expected lines of the form `key: value`")
    mapping.where = file
    return mapping


def read_nested(text: str, where: str, problems: Problems) -> Parsed:
    """Return a mapping or a list that another format holds in one cell or attribute, as YAML text.

    The text may also be as Python prints it, with None for no value, or with the round brackets of a tuple.
    """
    text = re.sub(r"(?<=: )None(?=[,}])", "", text.strip())
    if text.startswith("("):
        text = f"[{text[1:-1]}]"
    # `read_yaml` takes only a mapping, so the text is put under a key.
    return read_yaml("value:\n" + textwrap.indent(text, " "), where, problems)["value"]


def placed_at(value: Parsed, where: str) -> Parsed:
    """Return what `read_nested` gave, with the place of its cell or attribute as the place of all its parts."""
    if isinstance(value, dict):
        return located_record({located(key, where): placed_at(item, where) for key, item in value.items()}, where)
    if isinstance(value, list):
        return [placed_at(item, where) for item in value]
    return located(value, where)


def _syntax_message(error: yaml.YAMLError, text: str, file: str) -> str:
    """Return a message that gives the line of a syntax error, and its likely cause in the user's terms."""
    mark = getattr(error, "problem_mark", None)
    if mark is None:  # PyYAML gives no line when it rejects a character, before it begins to parse
        character = _CONTROL_CHARACTER.search(text)
        offset = character.start() if character else 0
        line_number = text.count("\n", 0, offset) + 1
        return f"{file}:{line_number}: a control character; is this a text file?"
    lines = text.split("\n")
    index = min(mark.line, len(lines) - 1)
    return f"{file}:{index + 1}: {_likely_cause(error, lines[index])}"


def _likely_cause(error: yaml.YAMLError, line: str) -> str:
    problem = str(getattr(error, "problem", ""))
    if re.match(r" *(- *)?\t", line):
        return "a tab is used as indentation; YAML takes spaces only"
    if re.match(r" *[\u2000-\u200a\u3000]", line):
        return "a wide or narrow space is used as indentation; YAML takes plain spaces only"
    if line.startswith("```"):
        return "the ``` of a pasted block is not part of a model; remove it"
    # PyYAML has no error codes, so only its wording shows a bad escape. "hexdecimal" is its spelling.
    if "escape" in problem or "hexdecimal" in problem:
        return "a backslash inside double quotes is an escape; put maths in single quotes: '$\\bar{A}$'"
    start_of_construct = getattr(error, "context_mark", None)
    if start_of_construct:
        return (
            f"{problem} ({getattr(error, 'context', '')} that starts on line {start_of_construct.line + 1}); check "
            "brackets and indentation, and put text with : , { } or [ ] in single quotes"
        )
    return f"{problem}; check the indentation, and put text that holds a colon in single quotes"


def read_json(text: str, file: str, problems: Problems) -> Parsed:
    """Return the mapping in JSON text.

    The text is checked by the JSON parser, but then read as YAML, of which JSON is nearly a subset. That gives each
    value its line.
    """
    if not text.strip():
        raise RPGTError(f"{file}: the file is empty")
    try:
        json.loads(text, parse_int=str, parse_float=str)  # as text, since Python refuses to convert a huge integer
    except json.JSONDecodeError as error:
        follows_digit_and_comma = re.search(r"[0-9],$", text[: error.pos])
        if follows_digit_and_comma and text[error.pos : error.pos + 1].isdigit():
            cause = "a decimal comma; write numbers with a point"
        else:
            cause = error.msg
        raise RPGTError(f"{file}:{error.lineno}: not valid JSON: {cause}") from None
    except RecursionError:
        raise LimitError(f"{file}: lists and mappings nest deeper than {limits.FILE_NESTING} levels") from None

    yaml_text = _JSON_TOKEN.sub(_json_token_as_yaml, text)
    if _SURROGATE.search(yaml_text):
        raise RPGTError(f"{file}: {_NO_SUCH_CHARACTER}")
    return read_yaml(yaml_text, file, problems)


def _json_token_as_yaml(match: re.Match[str]) -> str:
    """Return what to write for a match of `_JSON_TOKEN`, without changing the number of lines."""
    token = match[0]
    if match.lastgroup == "string":
        if "\\" not in token:
            return token
        # JSON may escape one character as a pair of surrogates, which YAML does not join, so escapes are resolved.
        return json.dumps(json.loads(token), ensure_ascii=False)
    if match.lastgroup == "null":
        return '""'  # no value, rather than the word "null"
    if match.lastgroup == "colon":
        return ": " + "\n" * token.count("\n")  # YAML needs the colon on the line of its key
    return " "  # YAML does not allow a tab as indentation


def flow_text(value: object) -> str:
    """Return a value as YAML on one line ("flow style"), with quotes only where they are needed."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{flow_text(key)}: {flow_text(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(flow_text, value)) + "]"
    if value is None:
        return ""
    if value is True:
        return "true"
    text = str(value)
    if _PLAIN_ANYWHERE.fullmatch(text):
        return text
    if text.isprintable():
        return "'" + text.replace("'", "''") + "'"
    # Only double quotes can hold escapes, such as that of a line end.
    return yaml.dump(text, default_style='"', allow_unicode=True, width=_NEVER_WRAP).strip()


def write_yaml(description: dict[str, Parsed]) -> str:
    """Return the model file for a description, with one state, transition or parameter to a line."""
    lines = []
    for key, section in description.items():
        if isinstance(section, dict):
            lines += ["", f"{key}:"]
            for name, entry in section.items():
                # A distribution such as weibull(shape=2, mean=3) is not within braces here, so it needs no quotes.
                is_plain_distribution = key == "clocks" and _PLAIN_OUTSIDE_BRACKETS.fullmatch(entry)
                text = entry if is_plain_distribution else flow_text(entry)
                lines.append(f"  {flow_text(name)}: {text}")
        elif isinstance(section, list):
            lines += ["", f"{key}:"]
            lines += [f"  - {flow_text(entry)}" for entry in section]
        else:
            lines.append(f"{key}: {flow_text(section)}")
    return "".join(line.rstrip() + "\n" for line in lines)


def write_json(description: dict[str, Parsed]) -> str:
    """Return the JSON file for a description."""
    return json.dumps(description, indent=2, ensure_ascii=False) + "\n"

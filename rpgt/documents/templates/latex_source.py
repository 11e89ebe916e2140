"""An author's LaTeX, read just far enough to tell what surrounds each place in it.

Macros are not expanded. The source is seen as nested *groups*: environments, maths, and the arguments of commands.
"""

import re
from dataclasses import dataclass

from rpgt.documents.templates.text_file import hidden

_COMMENT_OR_VERBATIM = re.compile(
    r"""
      (?P<hidden>
          %[^\r\n]*
        | \\begin\s*\{(?P<environment>[Vv]erbatim\*?|lstlisting|minted|comment)\} .*? \\end\{(?P=environment)\}
        | \\(?:verb\*?|lstinline) (?P<delimiter>[^A-Za-z\s{\[*]) [^\r\n]*? (?P=delimiter)
        | (?<=\\end\{document\}) .+
      )
    | \\(?:url|href)\{[^{}]*\}   # a percent sign starts no comment here,
    | \\.                        # nor after a backslash
    """,
    re.VERBOSE | re.DOTALL,
)
_TOKEN = re.compile(
    r"""
      \\(?P<edge>begin|end) \s* \{(?P<environment>[^{}]*)\}
    | \\(?P<command>[A-Za-z]+) \*? \s* (?:\[[^\[\]{}]*\]\s*)? \{
    | \\[A-Za-z]+ | \\. | \$\$? | [{}]
    """,
    re.VERBOSE | re.DOTALL,
)
_MATHS_DELIMITERS = {"$": "$", "$$": "$$", r"\(": r"\)", r"\[": r"\]"}  # the closing one, by the opening one
NUMBERED_MATHS = {"equation", "align", "gather", "multline", "eqnarray", "flalign", "alignat", "IEEEeqnarray", "dmath"}
_MATHS = {*_MATHS_DELIMITERS, *NUMBERED_MATHS, "math", "displaymath", r"\ensuremath"}
_TEXT_IN_MATHS = {r"\text", r"\mbox", r"\textrm", r"\intertext"}


@dataclass
class Group:
    r"""A span of the source. Its `name` is that of an environment, a command such as "\caption", "{" or "$"."""

    name: str
    start: int
    end: int


def without_comments(source: str) -> str:
    """Return the source with its comments and verbatim text hidden."""
    return _COMMENT_OR_VERBATIM.sub(lambda match: hidden(match[0]) if match["hidden"] else match[0], source)


def groups_in(source: str) -> list[Group]:
    """Return the groups of a source without comments, each before those inside it. Unclosed ones are left out."""
    groups = []
    open_groups: list[tuple[str, Group]] = []  # with the token that will close each

    def open_group(name: str, closer: str, start: int) -> None:
        groups.append(Group(name, start, end=start))
        open_groups.append((closer, groups[-1]))

    def close_group(closer: str, end: int) -> None:
        """Close the innermost group that has this closer. Nothing but a brace closes a group in braces."""
        for index in reversed(range(len(open_groups))):
            if open_groups[index][0] == closer:
                open_groups[index][1].end = end
                del open_groups[index:]
                return
            if open_groups[index][0] == "}":
                return

    for token in _TOKEN.finditer(source):
        text = token[0]
        innermost_closer = open_groups[-1][0] if open_groups else ""
        if token["edge"] == "begin":
            open_group(token["environment"], token["environment"], token.start())
        elif token["edge"] == "end":
            close_group(token["environment"], token.end())
        elif token["command"]:
            open_group("\\" + token["command"], "}", token.start())
        elif text == "{":
            open_group("{", "}", token.start())
        elif text == "$$" and innermost_closer == "$":  # one formula ends, and the next begins
            close_group("$", token.end())
            open_group("$", "$", token.end())
        elif text in ("}", r"\)", r"\]", innermost_closer):
            close_group(text, token.end())
        elif text in _MATHS_DELIMITERS:
            open_group(text, _MATHS_DELIMITERS[text], token.start())
    return [group for group in groups if group.end > group.start]


def innermost_maths(around: list[Group]) -> Group | None:
    """Return the formula that holds a place, given the groups around it, or None if the place is in text."""
    for group in reversed(around):
        if group.name in _TEXT_IN_MATHS:
            return None
        if group.name.rstrip("*") in _MATHS:
            return group
    return None

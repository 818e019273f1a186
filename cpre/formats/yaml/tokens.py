"""The words, numbers and symbols of an expression, each with its line in the file."""

import re
from bisect import bisect_right
from itertools import accumulate
from typing import NamedTuple

from cpre.errors import InputError
from cpre.formats.yaml.document import Scalar

WORD = r"[^\W\d]\w*"
TOKEN = re.compile(
    rf"""(?P<number>(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|\.(?i:inf)\b)
    |(?P<word>{WORD})
    |(?P<label>'[^']*'|"[^"]*")
    |(?P<symbol>\*\*|\.\.|[<>=!]=|[-+*/%^<>=()\[\],])
    |(?P<other>\S)""",
    re.VERBOSE,
)
TYPOGRAPHY = str.maketrans("\u2212\u2013\u2018\u2019\u201c\u201d\u00d7", "--''\"\"*")
SYNONYMS = {"**": "^", "\u2264": "<=", "\u2265": ">=", "\u2260": "!="}


class Token(NamedTuple):
    kind: str
    text: str
    key: str  # in lower case, to compare with symbols and keywords
    line: int


class Tokens:
    """A cursor. The last token has the kind `end`."""

    def __init__(self, scalar: Scalar) -> None:
        # YAML folds a value's lines together, but keeps every character that is not blank.
        line_ends = list(accumulate(_visible(part) for part in scalar.source[:-1]))
        self._tokens: list[Token] = []
        self._position = seen = 0
        line = scalar.line
        for match in TOKEN.finditer(scalar.text.translate(TYPOGRAPHY)):
            line = scalar.line + bisect_right(line_ends, seen)
            text = SYNONYMS.get(match[0], match[0])
            self._tokens.append(Token(str(match.lastgroup), text, text.lower(), line))
            seen += _visible(match[0])
        self._tokens.append(Token("end", "", "", line))

    def peek(self, ahead: int = 0) -> Token:
        return self._tokens[min(self._position + ahead, len(self._tokens) - 1)]

    def take(self) -> Token:
        token = self.peek()
        self._position += token.kind != "end"
        return token

    def accept(self, *keys: str) -> str:
        """The next token's key, taken if it is one of these; else empty."""
        return self.take().key if self._tokens[self._position].key in keys else ""

    def expect(self, key: str, remedy: str = "") -> None:
        if not self.accept(key):
            raise self.unexpected(repr(key), remedy)

    def finish(self) -> None:
        if self.peek().kind != "end":
            raise self.unexpected("an operator or the end")

    def unexpected(self, expected: str, remedy: str = "") -> InputError:
        token = self.peek()
        if token.key == "for":
            remedy = "`for` belongs inside sum(...), prod(...), min(...) or max(...)"
        elif token.key == "=":
            remedy = "compare with =="
        elif token.key == "," and self.peek(1).kind == "number":
            remedy = remedy or "write numbers with a decimal point and no commas"
        found = "the end" if token.kind == "end" else repr(token.text)
        return InputError(f"expected {expected} but found {found}{remedy and ': '}{remedy}", line=token.line)


def _visible(text: str) -> int:
    return sum(map(len, text.split()))

"""YAML as plain data with line numbers. No tag builds an object, and aliases are bounded."""

import re
from collections.abc import Iterator
from typing import Any

import yaml

from designer import InputError
from gridroute_env.files.text.reading import FENCE, NUMBER, PathName, read_text
from gridroute_env.grids.limits import check_memory

MAX_DEPTH = 32
MAX_ALIASED = 1_000_000  # Values that aliases may stand for, in all.
_PARSER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_STANDARD = "tag:yaml.org,2002:"
# Python's yaml.dump marks each tuple, so instances that scripts wrote are full of that tag.
_PLAIN_TAGS = {"map", "seq", "str", "int", "float", "bool", "null", "python/tuple", "python/list"}
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_WHOLE = re.compile(r"[-+]?[0-9]{1,18}")


class YamlMap(dict[str, Any]):
    """A mapping whose keys are text, as they were written. `lines[key]` is the key's line."""

    def __init__(self) -> None:
        self.lines: dict[str, int] = {}


class YamlList(list[Any]):
    """A sequence. `lines[k]` is the line on which entry k begins."""

    def __init__(self) -> None:
        self.lines: list[int] = []


def read_yaml(path: PathName) -> YamlMap:
    """The mapping in a file. Scalars follow YAML 1.2, so `010` is ten and `no` is text."""
    text = read_text(path).replace("\xa0", " ")  # As pasted from a web page.
    check_memory(60 * len(text), "reading it")
    try:
        root = _Builder(yaml.parse(text, _PARSER)).document()
    except yaml.YAMLError as error:
        raise InputError(_syntax_error(error, text.split("\n"))) from None
    if not isinstance(root, YamlMap):
        raise InputError("it must hold a YAML mapping, with lines such as `key: value`")
    return root


def _syntax_error(error: yaml.YAMLError, lines: list[str]) -> str:
    for number, text in enumerate(lines, 1):
        if text.startswith("```"):
            return f"line {number}: not valid YAML: {FENCE}"
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        return f"not valid YAML: {str(error).splitlines()[0]}"
    index = min(error.problem_mark.line, len(lines) - 1)
    if re.match(r" *\t", lines[index]):
        return f"line {index + 1}: not valid YAML: it is indented with a tab; use spaces"
    return f"line {index + 1}: not valid YAML: {error.problem}"


class _Builder:
    """Turns the parser's events into dicts, lists and scalars, within the bounds."""

    def __init__(self, events: Iterator[Any]) -> None:
        self.events = events
        self.anchors: dict[str, tuple[Any, int, int]] = {}  # The value, its size and its height.
        self.size = 0  # Values so far, with each alias written out.
        self.aliased = 0
        self.deepest = 0

    def document(self) -> Any:
        root = None
        for event in self.events:
            if isinstance(event, yaml.NodeEvent):
                value = self._value(event, 0)
                if root is not None and value is not None:
                    raise _refusal(event, "a second YAML document begins here; keep one to a file")
                root = value if root is None else root
        if root is None:
            raise InputError("it is empty")
        return root

    def _value(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event, depth)
        if event.tag not in (None, "!") and event.tag.removeprefix(_STANDARD) not in _PLAIN_TAGS:
            tag = event.tag.replace(_STANDARD, "!!")
            raise _refusal(event, f"the tag {tag:.60} is not read; write plain numbers and lists")
        size_before = self.size
        deepest_before = self.deepest
        self.size += 1
        self.deepest = 0
        self._reach(event, depth)
        if isinstance(event, yaml.ScalarEvent):
            value = _scalar(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._sequence(depth + 1)
        else:
            value = self._mapping(depth + 1)
        if event.anchor:
            self.anchors[event.anchor] = value, self.size - size_before, self.deepest - depth
        self.deepest = max(self.deepest, deepest_before)
        return value

    def _reach(self, event: Any, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise _refusal(event, f"it is nested more than {MAX_DEPTH} deep")
        self.deepest = max(self.deepest, depth)

    def _alias(self, event: Any, depth: int) -> Any:
        if event.anchor not in self.anchors:
            raise _refusal(event, f"the alias *{event.anchor:.40} names nothing that ends above it")
        value, size, height = self.anchors[event.anchor]
        self._reach(event, depth + height)
        self.size += size
        self.aliased += size
        if self.aliased > MAX_ALIASED:
            raise _refusal(event, f"its aliases stand for more than {MAX_ALIASED:,} values")
        return value

    def _sequence(self, depth: int) -> YamlList:
        result = YamlList()
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            result.lines.append(_line_of(event))
            result.append(self._value(event, depth))
        return result

    def _mapping(self, depth: int) -> YamlMap:
        result = YamlMap()
        while not isinstance(key := next(self.events), yaml.MappingEndEvent):
            if not isinstance(key, yaml.ScalarEvent):
                raise _refusal(key, "a key must be plain text")
            if key.value in result:
                raise _refusal(key, f"{key.value:.40} is given twice")
            result.lines[key.value] = _line_of(key)
            result[key.value] = self._value(next(self.events), depth)
        return _merged(result)


def _merged(mapping: YamlMap) -> YamlMap:
    """Apply the merge key: `<<: *other` supplies the keys that the mapping lacks."""
    if "<<" not in mapping:
        return mapping
    line = mapping.lines.pop("<<")
    sources = mapping.pop("<<")
    for source in sources if isinstance(sources, list) else [sources]:
        if not isinstance(source, YamlMap):
            raise InputError(f"line {line}: only a mapping can be merged with <<")
        for key, value in source.items():
            mapping.setdefault(key, value)
            mapping.lines.setdefault(key, source.lines[key])
    return mapping


def _scalar(event: Any) -> Any:
    text = event.value
    if event.style or event.tag == f"{_STANDARD}str":  # Quoted, or a block.
        return text
    if _WHOLE.fullmatch(text):
        return int(text)
    if NUMBER.fullmatch(text):
        return float(text)
    return _WORDS.get(text.lower(), text)


def _line_of(event: Any) -> int:
    return event.start_mark.line + 1


def _refusal(event: Any, cause: str) -> InputError:
    return InputError(f"line {_line_of(event)}: {cause}")

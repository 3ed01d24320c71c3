"""Names as users spell them, and what an unknown one may have meant."""

import functools
import inspect
import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import Any, TypeVar, cast

from designer.errors import InputError

Entry = TypeVar("Entry", bound=Callable[..., Any])

# The paper's symbols and the field's words, and our names for each. The first that applies wins.
_OUR_NAMES = {
    "lambda lam lmbda lamda lambd λ temperature entropy": "smoothing",
    "alpha α lr learning-rate": "step-size",
    "rho ρ": "interaction-budget",
    "epsilon eps ε": "tolerance",
    "psi ψ loss": "objective",
    "delta δ price-cap max-price min-price": "price-bounds",
    "k-max kmax maxiter iterations updates epochs": "max-iterations",
    "b b0": "base start prices costs",
    "c": "interaction-budget costs file",
    "x-hat xhat x̂": "route target objective",
    "p robots": "agents fleet",
    "origin source": "start",
    "destination target": "goal",
    "service service-time handling-time dwell-steps": "dwell",
    "grid floor layout": "map",
}
_MEANINGS = {word: names.split() for words, names in _OUR_NAMES.items() for word in words.split()}
# Words of the field that lie one slip from a name of ours, and mean something else.
_NO_SLIPS = {"speed", "steps", "decay", "lane", "learn", "weight", "plan", "plane", "rules"}
# Words that add nothing to a name, as in num_agents or delay_probability.
_FILLERS = {"n", "num", "number", "of", "count", "time", "times", "prob", "probability", "name"}


class UnknownKeyword(InputError, TypeError):
    """A call has a keyword that the function lacks. Python's own error for it is a TypeError."""


def _plain(word: object) -> str:
    # NFKC turns the mathematical forms of Greek letters, such as ϵ, into the plain ones.
    text = unicodedata.normalize("NFKC", str(word)).strip().lower()
    return re.sub(r"[_\s]", "-", text)


def one_of(word: object, name: str, options: Iterable[str]) -> str:
    """The option that `word` spells in any letter case. The error says what it may have meant."""
    known = {_plain(option): option for option in options}
    if _plain(word) in known:
        return known[_plain(word)]
    raise InputError(_unknown(word, name, list(known.values())))


def _unknown(word: object, name: str, options: list[str]) -> str:
    meant = suggestion(word, options)
    hint = f"did you mean {meant!r}?" if meant else f"use {', '.join(options)}"
    return f"unknown {name} {word!r}; {hint}"


def suggestion(word: object, options: Iterable[str]) -> str | None:
    """The one option that `word` stands for, shortens or mistypes. Looking alike is not enough."""
    known = {_plain(option).strip("-"): option for option in options}
    spelt = _plain(word).strip("-")
    if spelt in known:
        return known[spelt]
    for name in _MEANINGS.get(spelt, ()):
        if name in known:
            return known[name]
    for fits in (_same_words, _mistypes, _shortens):
        found = [option for name, option in known.items() if fits(spelt, name)]
        if found:
            return found[0] if len(found) == 1 else None
    return None


def _same_words(word: str, name: str) -> bool:
    """Whether the two differ only in hyphens, a plural, the order of words, or fillers."""

    def stems(text: str) -> list[str]:
        return [part.removesuffix("s") for part in text.split("-") if part not in _FILLERS]

    joined = "".join(stems(word)) == "".join(stems(name))
    return bool(stems(word)) and (joined or sorted(stems(word)) == sorted(stems(name)))


def _mistypes(word: str, name: str) -> bool:
    if word in _NO_SLIPS or word in _MEANINGS or min(len(word), len(name)) < 3:
        return False
    if re.sub(r"\D", "", word) != re.sub(r"\D", "", name):
        return False
    if len(name) < 7 and word[0] != name[0] and sorted(word) != sorted(name):
        return False  # Among short words, another first letter makes another word.
    return _slips(word, name) <= (1 if len(name) < 9 else 2)


def _shortens(word: str, name: str) -> bool:
    """Whether `word` is the start of `name`, or of a later word of it: tol, max_iter, radius."""
    return len(word) >= 3 and word not in _NO_SLIPS and f"-{word}" in f"-{name}"


def _slips(word: str, name: str) -> int:
    """The Damerau-Levenshtein distance: letters dropped, added, changed or swapped."""
    if abs(len(word) - len(name)) > 2:
        return max(len(word), len(name))
    table = [[i + j for j in range(len(name) + 1)] for i in range(len(word) + 1)]
    for i, typed in enumerate(word, 1):
        for j, wanted in enumerate(name, 1):
            changed = table[i - 1][j - 1] + (typed != wanted)
            table[i][j] = min(changed, table[i - 1][j] + 1, table[i][j - 1] + 1)
            if i > 1 and j > 1 and typed == name[j - 2] and wanted == word[i - 2]:
                table[i][j] = min(table[i][j], table[i - 2][j - 2] + 1)
    return table[-1][-1]


def suggests_keywords(entry: Entry) -> Entry:
    """Make a function, or a class, answer an unknown keyword with what it may have meant."""
    function = entry.__init__ if inspect.isclass(entry) else entry
    names = [name for name in inspect.signature(function).parameters if name != "self"]

    @functools.wraps(function)
    def checked(*arguments: Any, **keywords: Any) -> Any:
        for keyword in keywords:
            if keyword not in names:
                cause = _unknown(keyword, "argument", names)
                raise UnknownKeyword(f"{entry.__name__}(): {cause}")
        return function(*arguments, **keywords)

    if not inspect.isclass(entry):
        return cast(Entry, checked)
    entry.__init__ = checked  # type: ignore[method-assign]
    return cast(Entry, entry)
